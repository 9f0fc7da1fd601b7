"""The intervals of advice.csv, on many made-up studies at once: each is one quantity."""

from types import SimpleNamespace

import numpy as np
import pytest

import mcmc
from mcmc.analysis.accuracy import Accuracy
from mcmc.analysis.length import advised_length
from mcmc.analysis.truth import Truth
from mcmc.runs.estimates import Estimates, trace_stops
from mcmc.study.quantities import Quantities

STUDIES, LENGTHS = 2000, [32, 256]
NOISE = (0.95 * 0.05 / STUDIES) ** 0.5


def accuracy(draw, replicates, bias=0.0, known=True):
    """Of independent draws with variance 1."""
    generator, estimate, se, running = np.random.default_rng(replicates), [], [], []
    for _ in range(replicates):
        x = draw(generator, (LENGTHS[-1], STUDIES)) + bias
        batches = [x[:n].reshape(32, -1, STUDIES).mean(axis=1) for n in LENGTHS]
        estimate.append([own.mean(axis=0) for own in batches])
        se.append([own.std(axis=0, ddof=1) / 32**0.5 for own in batches])
        running.append([x[:n].mean(axis=0) for n in trace_stops(LENGTHS[-1])])
    ones = np.ones((replicates, 2))
    arrays = {"estimate": estimate, "se": se, "spread": np.ones_like(se), "acceptance": ones}
    arrays |= {"running": running, "final": generator.normal(size=(replicates, 1))}
    estimates = Estimates.of({name: np.array(own) for name, own in arrays.items()})
    truth = Truth(*np.full((2, STUDIES), 0.0 if known else np.nan), [], [])
    means = Quantities(None, mcmc.Target(variables={"x": {"size": STUDIES}})._model)
    return Accuracy(SimpleNamespace(lengths=LENGTHS, quantities=means), estimates, truth, 1)


def normal(generator, shape):
    return generator.normal(size=shape)


def covered(intervals, value):
    return np.mean((intervals[1] <= value) & (value <= intervals[2]))


@pytest.mark.parametrize("replicates", [10, 32])
@pytest.mark.parametrize("known", [True, False])
def test_they_cover_95_percent_for_normal_errors(replicates, known):
    found = accuracy(normal, replicates, known=known)
    lengths = np.transpose([advised_length(found, q, 0.01, True)[0] for q in range(STUDIES)])
    within = np.transpose([advised_length(found, q, 0.1, True)[0] for q in range(STUDIES)])
    shares = {
        "rmse": covered(found.rmse[:, -1], 1 / 16),
        "extrapolated": covered(lengths, 10_000),
        "interpolated": covered(within, 100),  # "at most", with no interval, counts as a miss
        "slope": covered(found.recent_slope, -0.5),
        "ratio": covered(found.spread_ratio(), 1),
    }
    print(shares)
    assert all(0.95 - 4 * NOISE < share < 0.98 for share in shares.values()), shares


@pytest.mark.parametrize("bias", [1 / 16, 1 / 4])
def test_they_cover_the_error_of_a_biased_sampler(bias):
    share = covered(accuracy(normal, 10, bias).rmse[:, -1], np.hypot(1 / 16, bias))
    print(share)
    assert 0.95 - 4 * NOISE < share < 0.98


def test_they_are_widened_or_withheld_for_heavy_tails():
    def rare_spikes(generator, shape):  # each run sees about one
        return generator.normal(size=shape) * np.where(generator.random(shape) < 1 / 256, 15, 0.35)

    rmse = accuracy(rare_spikes, 32).rmse[:, -1]
    share = covered(rmse[:, ~np.isnan(rmse[1])], np.sqrt(225 / 256 + 0.35**2 * 255 / 256) / 16)
    print(share, np.isnan(rmse[1]).mean())
    assert share > 0.95 - 4 * NOISE
