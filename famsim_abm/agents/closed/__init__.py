"""What the agents engine needs besides for the closed model."""
