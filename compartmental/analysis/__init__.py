"""Equilibria, the next-generation matrices and R0."""
