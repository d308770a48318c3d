"""The commands that judge a design."""
