"""Fits a model to case counts by maximum likelihood."""

from compartmental.fitting.estimation import fit, log_likelihood_function
from compartmental.fitting.result import Fit

__all__ = ["Fit", "fit", "log_likelihood_function"]
