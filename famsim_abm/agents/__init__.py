"""The agents engine: persons and households as Mesa agents, whose methods call the rules."""
