"""Counts turned into rates, household types and kin."""
