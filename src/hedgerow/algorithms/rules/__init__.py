"""The counterpart of a decision rule, whose columns are the coefficients of a policy."""
