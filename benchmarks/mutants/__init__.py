"""Measures the share of machine-planted faults that a default `verify` catches."""
