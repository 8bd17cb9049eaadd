"""The physical life of iron mains, after UtilNets (CARE-W, appendix 4)."""
