"""The reports of experiments, and their tables as text."""
