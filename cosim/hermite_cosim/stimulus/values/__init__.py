"""The samples that are sent: ordinary signals, and the corners of the arithmetic."""
