"""A study: its decisions as one specification, its run, and its result files."""
