"""Chance constraints over Sinkhorn ambiguity sets (Yang 2023, Chapter 5)."""
