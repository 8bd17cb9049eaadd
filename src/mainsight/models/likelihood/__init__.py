"""What likelihood models share: one maximiser, one coefficient table, one selection."""
