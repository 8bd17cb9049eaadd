"""Ageing through condition grades (Malandain 1999; CARE-W, appendix 1)."""
