"""Many runs of one model: what is kept of them, how they are shared out, and the result."""

from compartmental.simulation.ensembles.ensemble import Ensemble

__all__ = ["Ensemble"]
