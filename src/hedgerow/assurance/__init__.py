"""Measuring a decision's reliability, and tuning a method until it is met."""
