"""Splitting compartments into strata."""
