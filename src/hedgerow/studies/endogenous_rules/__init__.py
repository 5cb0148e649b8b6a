"""Motamed Nasab 2020, Chapter 5: Params that a decision reveals."""
