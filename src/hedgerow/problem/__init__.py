"""A Pyomo model, its uncertain Params, and how each constraint depends on them."""
