"""Tables of pipes and breaks as an inventory: which column is which, and how they join."""
