"""A project's items as tables, to show or to export."""
