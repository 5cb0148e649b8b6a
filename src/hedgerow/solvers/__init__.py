"""Choosing and calling a solver."""
