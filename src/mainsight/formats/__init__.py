"""Files to plain tables and inventories, and back."""
