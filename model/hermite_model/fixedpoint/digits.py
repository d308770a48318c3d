"""Decimal arithmetic that is the same on every machine, and finer than any format."""

from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal

DIGITS = Context(prec=60, Emin=MIN_EMIN, Emax=MAX_EMAX)
PI = Decimal("3.14159265358979323846264338327950288419716939937510582097494459")
