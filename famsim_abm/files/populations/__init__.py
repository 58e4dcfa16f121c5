"""These modules write, read and check a saved population and its genealogy."""
