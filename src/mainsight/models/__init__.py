"""Failure models: a specification is fitted to an inventory, and the fit forecasts."""
