"""Chance-constrained control through an LSTM (Yang 2023, Section 3.2)."""
