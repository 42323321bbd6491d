"""The methods of `Model` that run it many times."""

from compartmental.faces.base import Face


class Ensembles(Face):
    """Sweeps, uncertainty and chance."""
