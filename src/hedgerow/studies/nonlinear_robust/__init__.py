"""Yuan 2017, Chapter 5: robust design of nonlinear processes."""
