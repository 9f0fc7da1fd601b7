"""A matrix that is not positive definite is a rejection, which is counted and reported."""

import warnings

import numpy as np
import pytest
from support import STUDY, run_quietly, z_score

import mcmc
from mcmc import Importance, Independence, Mala, Nuts, RandomWalk, Slice

# Flat between -1 and 1. Of the rest, only what is within the bounds counts as indefinite.
FLAT = {"variables": {"r": {"lower": -2, "upper": 2}}, "define": {"C": "eye(2) + r * (1 - eye(2))"}}
FLAT["log_density"] = "0 * sum(cholesky(C))"
WIDE = {"r": "uniform(-4, 4)"}
LEAP = {"step": "uniform", "scale": 10, "transform": True}


@pytest.mark.parametrize(
    ("sampler", "share"),
    [
        (Independence(proposal=WIDE), 0.25),
        (Importance(proposal=WIDE), 0.25),
        (RandomWalk(step="uniform", scale=5), 0.2),
        (RandomWalk(**LEAP), 1 - np.log(3) / 10),
        (Slice(), None),
        (Mala(), None),
        (Nuts(), None),
    ],
    ids=lambda given: getattr(given, "_method", ""),
)
def test_every_sampler_rejects_and_counts(sampler, share):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        draws = mcmc.sample(mcmc.Target(**FLAT), sampler, 500, chains=32, burn_in=200, seed=1)
        alone = mcmc.sample(mcmc.Target(**FLAT), sampler, 500, chains=1, burn_in=200, seed=1)
    assert not any("rounding" in str(warning.message) for warning in caught)
    weights = 1 if draws.log_weights is None else np.exp(draws.log_weights)
    assert abs(z_score(np.mean(weights * (draws["r"] ** 2 - 1 / 3), axis=1), 0)) < 5
    assert (draws.indefinite > 0).all()
    assert share is None or abs(z_score(draws.indefinite, share)) < 5
    assert alone.indefinite[0] == draws.indefinite[0]
    assert "not positive definite" in repr(draws)


@pytest.mark.parametrize(
    "sampler", [RandomWalk(), RandomWalk(**LEAP)], ids=["plain", "transformed"]
)
def test_they_are_counted_beside_a_python_function(sampler):
    stated = {"data": {"y": [0.3, -0.2]}, "likelihood": {"y": "multivariate_normal(0, C)"}}
    formula, function = (
        mcmc.sample(
            mcmc.Target(**FLAT | stated | {"log_density": own}), sampler, 500, chains=32, seed=1
        )
        for own in ("0", lambda x: 0.0)
    )
    assert abs(z_score(formula.indefinite - function.indefinite, 0)) < 5


def test_a_study_gives_the_share_and_casts_no_doubt():
    jump = {"method": "independence", "proposal": WIDE}
    result = run_quietly(STUDY | {"target": FLAT, "samplers": {"jump": jump}})
    assert abs(z_score(result.replicates.query("length == 1000")["indefinite"], 0.25)) < 5
    np.testing.assert_allclose(result.summary["indefinite"], 0.25, atol=0.03)
    (note,) = result.warnings
    assert "jump: a matrix was not positive definite at 25% of" in note
    assert not result.advice["doubts"].fillna("").any()
    assert "indefinite" not in run_quietly(STUDY).summary


def test_a_matrix_that_fails_by_rounding_is_warned_of():
    process = {
        "data": {"t": list(range(10))},
        "prior": {"span": "uniform(1, 30)"},
        "define": {"K": "exp(-((t[:, None] - t) / span)**2)"},
        "log_density": "0 * sum(cholesky(K))",
    }
    with pytest.warns(mcmc.McmcWarning, match="rounding decides"):
        mcmc.sample(mcmc.Target(**process), RandomWalk(scale=10), 200, seed=1)
    advice = run_quietly(STUDY | {"target": process, "exact": False}).advice
    assert advice["doubts"].str.contains("underflow").all()
    mended = mcmc.Target(**process | {"log_density": "0 * sum(cholesky(K + 1e-9 * eye(10)))"})
    assert not mcmc.sample(mended, RandomWalk(scale=10), 200, seed=1).indefinite.any()
