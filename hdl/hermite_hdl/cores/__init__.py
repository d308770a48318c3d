"""The cores that can be generated, each in one file with all that is particular to it."""
