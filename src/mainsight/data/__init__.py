"""The inventory of pipes and breaks, and the rules that hold for it whatever the model."""
