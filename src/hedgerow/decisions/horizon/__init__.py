"""A policy that solves one small program at each stage, with cuts for the cost of the stages to come."""
