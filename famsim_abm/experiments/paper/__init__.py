"""The FAMSIM paper on household size in rural India: its designs, and the figures it prints."""
