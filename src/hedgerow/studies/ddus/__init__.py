"""Lappas and Gounaris: uncertainty sets that depend on the decisions."""
