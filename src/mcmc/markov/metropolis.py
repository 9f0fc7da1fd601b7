"""The Metropolis–Hastings chain for a proposal matrix Q and a target proportional to w.

A proposal from i to j is accepted with probability min(1, w[j] Q[j, i] / (w[i] Q[i, j])), or
always if w[i] = 0. Otherwise the chain stays at i.
"""

import numpy as np
from scipy import sparse

from mcmc.arrays import Floats
from mcmc.markov.storage import Sparse, edges, reverse_entries, with_entries


def accepted_moves(forward: Floats, backward: Floats, source: Floats, target: Floats) -> Floats:
    """The chance that a move is proposed and accepted, from Q[i, j], Q[j, i], w[i] and w[j]."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        limit = np.where(backward > 0, backward * (target / source), 0)
    return np.where(source > 0, np.minimum(forward, limit), forward)


def metropolis_hastings(proposal: Sparse, weights: Floats) -> Sparse:
    sources, targets = edges(proposal)
    backward = reverse_entries(proposal)
    accepted = accepted_moves(proposal.data, backward, weights[sources], weights[targets])
    # Summing the rejections, not taking 1 − Σ accepted, leaves exactly 0 where there are none;
    # and ignoring those of a few ulp keeps rounding from hiding a period.
    rejected = proposal.data - accepted
    rejected[rejected < 1e-15 * proposal.data] = 0
    stays = np.bincount(sources, rejected, minlength=len(weights))
    return with_entries(proposal, accepted) + sparse.diags_array(stays, format="csr")
