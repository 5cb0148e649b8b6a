"""Gross error detection and data reconciliation (Yuan 2017, Chapter 2)."""
