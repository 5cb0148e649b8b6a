"""The objective that a method's own block can use."""

from hedgerow.algorithms.counterpart.expectation import expected_objective

__all__ = ["expected_objective"]
