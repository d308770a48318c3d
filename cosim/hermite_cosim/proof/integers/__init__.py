"""Whole numbers that depend on the frame, as polynomials, and questions about them."""
