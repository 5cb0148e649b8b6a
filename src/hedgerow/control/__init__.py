"""Chance-constrained control of a system that is given by its step function (Yang 2023, Section 3.2)."""
