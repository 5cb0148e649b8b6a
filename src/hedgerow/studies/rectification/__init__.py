"""Yuan 2017, Chapter 2: gross error detection and data reconciliation."""
