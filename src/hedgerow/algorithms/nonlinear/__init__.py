"""Robust design of nonlinear models with states and controls (Yuan 2017, Chapter 5)."""
