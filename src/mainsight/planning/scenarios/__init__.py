"""A network over decades, under policies of renewal."""
