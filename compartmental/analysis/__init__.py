"""Equilibria, reproduction numbers, stability and sensitivity."""
