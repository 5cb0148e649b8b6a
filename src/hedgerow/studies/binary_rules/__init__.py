"""Motamed Nasab 2020, Chapter 3: binary decisions by lifting and by partitioning."""
