"""Frames in text: how its lines are split, and which cells hold the samples."""
