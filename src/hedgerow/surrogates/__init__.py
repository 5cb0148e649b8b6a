"""Models learnt from data. They know nothing of Pyomo."""
