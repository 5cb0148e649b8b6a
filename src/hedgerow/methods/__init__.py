"""Ways to turn an uncertain problem into a deterministic one."""
