"""This package resolves a scenario of the closed model, and makes its first circles."""
