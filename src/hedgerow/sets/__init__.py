"""Uncertainty sets and their worst cases."""
