"""The closed model's rates: hazards by month, and the tables that its rules read."""
