"""Hedgerow beside its peers: `python -m benchmarks`. docs/measurements.md has the method and the figures."""
