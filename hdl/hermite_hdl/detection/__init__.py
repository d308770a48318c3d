"""Steps 2 to 7 of the algorithm in hardware: from samples to detected orders."""
