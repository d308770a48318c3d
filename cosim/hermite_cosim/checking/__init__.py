"""The checks of a design's outputs against both models, and the report on them."""
