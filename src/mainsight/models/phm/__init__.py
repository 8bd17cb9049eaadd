"""Weibull times between breaks (Eisenbeis 1994; Failnet-Stat in CARE-W, appendix 3)."""
