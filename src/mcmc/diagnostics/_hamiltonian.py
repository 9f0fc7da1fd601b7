"""What a Hamiltonian sampler's own statistics say about its draws."""

from collections.abc import Mapping, Sequence

import numpy as np

from mcmc.arrays import Floats
from mcmc.formatting import percent

LEAST_BFMI = 0.3  # Betancourt (2016), with the limit that CmdStan uses
_COUNTED = {
    "divergent": "diverged, so the draws may be biased however many there are. Raise adapt_delta "
    "or target_accept, or reparameterise the model.",
    "saturated": "reached the maximum tree depth, so the sampler explores slowly. Raise the limit, "
    "or rescale the variables.",
    "tuning": "are marked as tuning. Drop them with --burn-in.",
}


def sampler_warnings(statistics: Mapping[str, Floats], labels: Sequence[str]) -> list[str]:
    """Each statistic is (chain, draw), with NaN where it was not recorded."""
    found = []
    for kind, consequence in _COUNTED.items():
        if kind in statistics and (count := np.count_nonzero(statistics[kind] > 0)):
            steps = np.count_nonzero(~np.isnan(statistics[kind]))
            found.append(f"{count:,} of {steps:,} steps ({percent(count / steps)}) {consequence}")
    low = [
        f"{fraction:.2f} in chain {labels[chain]}"
        for chain, energy in enumerate(statistics.get("energy", ()))
        if (fraction := _bfmi(energy)) < LEAST_BFMI
    ]
    if low:
        found.append(
            f"The energy moves slowly: E-BFMI is {', '.join(low[:6])}{', …' * (len(low) > 6)}. "
            f"Below {LEAST_BFMI}, the tails may be missed. Reparameterise the model."
        )
    return found


def _bfmi(energy: Floats) -> float:
    """The estimated Bayesian fraction of missing information, mean(ΔH²) / var(H)."""
    energy = energy[np.isfinite(energy)]
    if len(energy) < 10 or energy.min() == energy.max():
        return np.nan
    return float(np.mean(np.diff(energy) ** 2) / energy.var())
