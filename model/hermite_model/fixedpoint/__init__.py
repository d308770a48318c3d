"""Fixed-point formats, casts and wide integers. Nothing here knows of Hermite functions."""
