"""Any file that a utility exports, as a table of cells that are not yet interpreted."""
