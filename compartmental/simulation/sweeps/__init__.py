"""Solves the equations for many values side by side."""
