"""What is measured around the winner of a search, once it is known."""
