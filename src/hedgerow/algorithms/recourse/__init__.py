"""Decide now, adjust later: programs with a second stage for each outcome."""
