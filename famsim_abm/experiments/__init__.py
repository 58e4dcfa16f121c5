"""Running a scenario, once or many times."""
