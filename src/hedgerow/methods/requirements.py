"""The conditions that a method's `limitation` can use. Each gives the reason for a refusal, or None."""

from hedgerow.algorithms.conditions import (
    broken_equality,
    fixed_equalities,
    not_affine,
    not_convex,
    on_decision,
    redundant,
)

__all__ = ["broken_equality", "fixed_equalities", "not_affine", "not_convex", "on_decision", "redundant"]
