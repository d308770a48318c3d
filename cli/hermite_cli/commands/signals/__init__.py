"""The commands that work on frames, with no hardware in mind."""
