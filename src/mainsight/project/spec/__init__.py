"""A project's decisions, typed, and the text of ``mainsight.toml``."""
