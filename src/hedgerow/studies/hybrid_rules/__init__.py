"""Motamed Nasab 2020, Chapter 2: static and time-dependent uncertainty together."""
