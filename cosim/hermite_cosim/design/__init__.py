"""The design under test: its sources, its top module and its ports."""
