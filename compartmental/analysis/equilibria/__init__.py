"""Every equilibrium of a model, and how they move with a parameter."""
