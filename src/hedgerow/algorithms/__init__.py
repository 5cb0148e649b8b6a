"""How a formulation is solved. Each algorithm accepts one whole, or not at all."""
