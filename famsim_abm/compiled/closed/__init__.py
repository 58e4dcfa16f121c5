"""The closed model on the compiled engine."""
