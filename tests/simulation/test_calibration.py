"""Ranks pass a sampler that is right, however it mixes or ties, and catch those that are wrong."""

from itertools import product

import numpy as np
import pytest
from scipy.signal import lfilter
from support import run_quietly

from mcmc.analysis.calibration import band, is_rejected, rank_counts

RATE = {  # the posterior is gamma(2 + sum(y), 1 + 3)
    "target": {"prior": {"rate": "gamma(2, 1)"}, "likelihood": {"y": "poisson(rate)"}},
    "simulate": {"rows": 3},
    "lengths": [256],
    "replicates": 256,
}


def verdicts(study, **sampler):
    result = run_quietly(study | {"samplers": {"it": sampler}})
    assert not result.recovery["failed"].any()
    return dict(
        zip(result.recovery["quantity"], result.recovery["calibrated"], strict=True)
    ), result


def right(generator, target, length):
    return generator.gamma(2 + target.data["y"].sum(), 1 / 4, length)


def without_jacobian(generator, target, length, start):
    """A walk on log(rate), which takes the density of the rate for that of its logarithm."""
    steps, thresholds = generator.normal(0, 0.8, length), np.log(generator.random(length))
    shape, x, draws = 1 + target.data["y"].sum(), start[0], []
    for step, threshold in zip(steps.tolist(), thresholds.tolist(), strict=True):
        if threshold < shape * step - 4 * x * np.expm1(step):
            x *= np.exp(step)
        draws.append(x)
    return draws


def prior(generator, target, length):
    return generator.gamma(2, 1, length)


def test_a_python_sampler_that_is_right_is_calibrated():
    found, result = verdicts(RATE, method="python", function=right)
    assert found == {"rate": "yes", "log_likelihood": "yes"}
    assert not result.warnings


def test_a_missing_jacobian_is_caught():
    found, result = verdicts(RATE | {"burn_in": 30}, method="python", function=without_jacobian)
    assert found["rate"] == "no"
    assert "uncalibrated" in result.advice["doubts"].item()


def test_a_sampler_that_returns_the_prior_is_caught_by_the_log_likelihood():
    found, result = verdicts(RATE, method="python", function=prior)
    assert found == {"rate": "yes", "log_likelihood": "no"}
    assert result.advice["doubts"].item() == "uncalibrated"


def test_a_timid_walk_is_caught_and_nuts_is_not():
    study = {
        "target": {
            "prior": {"a": "normal(0, 1)", "b": "normal(0, 1)"},
            "likelihood": {"y": "bernoulli(inv_logit(a + b * x))"},
        },
        "simulate": {"rows": 50, "data": {"x": "normal(0, 1)"}},
        "burn_in": 150,
        "lengths": [400],
        "replicates": 256,
    }
    assert set(verdicts(study, method="nuts")[0].values()) == {"yes"}
    assert set(verdicts(study, method="random_walk", scale=0.005)[0].values()) == {"no"}


@pytest.mark.parametrize(("length", "verdict"), [(400, "unclear"), (6000, "yes")])
def test_autocorrelation_gives_no_false_alarm(length, verdict):
    study = RATE | {"burn_in": 1000, "lengths": [length], "replicates": 2048}
    found, result = verdicts(study, method="random_walk", scale=0.4, transform=True)
    assert set(found.values()) == {verdict}
    assert (result.recovery["max_rank"] < length / 10).all()


def test_a_chain_that_swings_from_side_to_side_gives_no_false_alarm():
    def swinging(generator, target, length):
        noise = generator.normal(size=length + 300) * np.sqrt(1 - 0.95**2)
        return target.data["y"].sum() / 4 + lfilter([1], [1, 0.95], noise)[300:] / 2

    target = {"prior": {"m": "normal(0, 1)"}, "likelihood": {"y": "normal(m, 1)"}}
    found, _ = verdicts(RATE | {"target": target}, method="python", function=swinging)
    assert "no" not in found.values()


def test_ties_are_broken_at_random():
    target = {"prior": {"k": "binomial(3, 0.4)"}, "likelihood": {"y": "normal(k, 2)"}}
    quantities = {"k": "k", "none": "k == 0", "fixed": "mean(y)", "log_likelihood": "2 * k"}
    study = RATE | {"target": target, "quantities": quantities, "lengths": [1000], "burn_in": 50}
    found, result = verdicts(study | {"replicates": 1024}, method="slice", width=4)
    assert found == dict.fromkeys([*sorted(quantities), "log_likelihood_"], "yes")
    assert (result.recovery["coverage"] > 0.95).all()


@pytest.mark.parametrize(
    ("proposal", "verdict"), [("gamma(2, 0.8)", "yes"), ("gamma(40, 20)", "no")]
)
def test_weighted_draws_are_ranked_by_weight(proposal, verdict):
    study = RATE | {"lengths": [2000], "replicates": 1024}
    found, _ = verdicts(study, method="importance", proposal={"rate": proposal})
    assert found["rate"] == verdict


def test_the_band_holds_with_the_chance_that_counting_gives():
    every = np.array(list(product(range(4), repeat=8)), float)
    counts = (every[:, :, None] < np.arange(1, 4)).sum(axis=1)
    assert (counts[777] == rank_counts(every[777], 3)).all()
    for level in (0.3, 0.05, 0.01):
        low, high = band(8, 3, level)
        assert level / 4 < ((counts < low) | (counts > high)).any(axis=1).mean() <= level


@pytest.mark.parametrize(("total", "most"), [(200, 8), (1000, 128)])
def test_uniform_ranks_are_rejected_at_the_stated_rate(total, most):
    ranks = np.random.default_rng(0).integers(most + 1, size=(4000, total)).astype(float)
    alarms = sum(is_rejected(own, most, 0.02) for own in ranks)
    assert abs(alarms - 80) < 4.5 * np.sqrt(80)
