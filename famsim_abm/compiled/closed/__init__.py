"""This package runs the closed model on the compiled engine, a circle at a time."""
