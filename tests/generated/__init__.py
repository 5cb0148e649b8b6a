"""Seeded small problems that combine features, and brute force that judges Hedgerow's answers to them.

`features` chooses what a seed combines, and `drawing` turns that into a `spec` of plain numbers. `asking` puts the spec
to Hedgerow, as `explaining` and `test_given` do for their subjects. `promises`, `second_stage` and what they import are
the brute force, which imports neither Hedgerow nor Pyomo. `judging` compares the two sides.

A new feature is a name in `features`, its numbers in `drawing`, and its spelling in `asking`. A new method also needs
a class in `promises`. A new question about an answer is a function in `judging.CHECKS`.
"""
