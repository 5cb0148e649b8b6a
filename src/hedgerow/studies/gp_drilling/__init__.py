"""Drill scheduling against a learnt rate of motor wear (Wiebe et al., Sections 3.2 and 4.2)."""
