"""The study file: its schema, dotted paths, search space and scenarios."""
