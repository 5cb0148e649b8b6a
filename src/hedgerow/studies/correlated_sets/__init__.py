"""Robust optimisation under correlated uncertainty (Yuan 2017, Chapter 4)."""
