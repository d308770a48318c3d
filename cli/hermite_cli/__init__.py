"""The ``hermite`` command."""
