"""Histories in the closed model, whose circles never meet."""
