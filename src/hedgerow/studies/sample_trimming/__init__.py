"""Trimming the samples that make a distributionally robust decision overcautious (Yang 2023, Chapter 6)."""
