"""Measurements of speed, memory and agreement. Each file is a script that says how to run it."""
