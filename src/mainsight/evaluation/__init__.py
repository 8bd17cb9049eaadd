"""How far to trust a model: backtests, lift curves, and the catalogue of models."""
