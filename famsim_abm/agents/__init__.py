"""Persons and households as Mesa agents. They define the model; the compiled engine follows."""
