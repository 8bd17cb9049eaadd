"""A frailty model, corrected by what it cannot see: neighbours, recency, curves and drift."""
