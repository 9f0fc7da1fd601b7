"""How far draws can be trusted: effective sample size, R-hat, standard errors and weights.

Draws have the shape (chain, draw), and a vector is one chain. Leading axes, as in
(replicate, chain, draw), hold separate runs and give an array of results in place of a float.

A result that is undefined is NaN. That, or a doubtful result, comes with one `McmcWarning`
per call, which gives the reasons.
"""

from mcmc.diagnostics._convergence import geweke, rhat
from mcmc.diagnostics._correlation import autocorrelation, autocovariance
from mcmc.diagnostics._correlation_time import correlation_time
from mcmc.diagnostics._precision import ess, mcse
from mcmc.diagnostics._summary import summary
from mcmc.diagnostics._weights import pareto_k, weight_ess

__all__ = [
    "autocorrelation",
    "autocovariance",
    "correlation_time",
    "ess",
    "geweke",
    "mcse",
    "pareto_k",
    "rhat",
    "summary",
    "weight_ess",
]
