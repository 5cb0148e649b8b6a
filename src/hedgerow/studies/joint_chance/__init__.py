"""Robust approximation of joint chance constraints (Yuan 2017, Chapter 3)."""
