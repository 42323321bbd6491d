"""The same analyses as formulas, in sympy."""
