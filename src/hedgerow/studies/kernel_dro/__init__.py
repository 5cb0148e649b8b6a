"""Chance constraints over kernel ambiguity sets (Yang 2023, Chapter 4)."""
