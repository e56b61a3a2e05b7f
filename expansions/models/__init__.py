"""The model types, the catalogue, and what can be read from a model's formulas."""
