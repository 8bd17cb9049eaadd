"""A table's cells as numbers, dates, ids and levels."""
