"""A project's folder: its copies of the data, and its results."""
