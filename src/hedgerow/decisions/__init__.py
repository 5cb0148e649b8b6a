"""Decisions that follow the outcome: second stages, trees, rules and designs with states."""
