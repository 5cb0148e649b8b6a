"""The deterministic counterpart as one Pyomo model, and the pieces that methods write their blocks with."""
