"""Motamed Nasab 2020, Chapter 4: piecewise rules for continuous and binary decisions together."""
