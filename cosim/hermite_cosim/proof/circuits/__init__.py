"""A design as a circuit that runs on words whose bits need not be known."""
