"""This package turns every way of stating a rate into the tables that the rules look up."""
