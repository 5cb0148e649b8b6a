"""A method applied to each day of a problem with given columns."""
