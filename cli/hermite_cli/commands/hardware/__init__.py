"""The commands that make, measure and size our cores."""
