"""This package writes the reports of experiments, and their tables as text."""
