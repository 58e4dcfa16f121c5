"""SOCSIM's population files (.opop, .omar and .otx), to and from a closed population."""
