"""The linear extension of the Yule process (Le Gat 2016)."""
