"""This package holds the closed model's rates, which are hazards by month."""
