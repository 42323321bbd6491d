"""Generated rate functions, and the integrators that run them."""
