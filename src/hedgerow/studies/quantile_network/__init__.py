"""A joint chance constraint through a network of its quantile (Yang 2023, Section 3.1)."""
