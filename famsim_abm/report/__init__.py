"""This package specifies a run's charts, and writes figures and HTML reports."""
