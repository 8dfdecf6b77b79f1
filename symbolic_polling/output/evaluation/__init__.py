"""How a formula is evaluated in floating point: one plan, run by `numeric`, printed by `export`."""
