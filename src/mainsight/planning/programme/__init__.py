"""A renewal programme: which jobs to do, and in which year."""
