"""Steps 8 and 9 of the algorithm in hardware, and the inverse transform."""
