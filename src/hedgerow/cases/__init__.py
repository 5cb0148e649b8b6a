"""Plant models and distributions that studies share."""
