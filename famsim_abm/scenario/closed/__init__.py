"""Resolving a scenario of the closed model."""
