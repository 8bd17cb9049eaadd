"""From the decisions to the studies that they call for."""
