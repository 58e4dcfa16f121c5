"""Every way of stating a rate, turned into yearly probabilities."""
