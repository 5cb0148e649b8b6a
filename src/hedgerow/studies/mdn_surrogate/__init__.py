"""Optimising through an ensemble of networks, distilled into one (Yang 2023, Chapter 2)."""
