"""The Python library's front door: keywords become settings, and results suit a notebook."""
