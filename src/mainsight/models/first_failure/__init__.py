"""Proportional hazards for the first recorded break: Cox, and Farrington for intervals."""
