"""This package runs the open model on the compiled engine, a line of descent at a time."""
