"""Tempering that tunes itself, and sequential Monte Carlo. The harness of laws has both too."""

import math
import warnings

import numpy as np
import pytest
from scipy import special, stats
from support import z_score

import mcmc
from mcmc import Cycle, Ensemble, InputError, McmcWarning, RandomWalk, Slice, Smc, Tempering

SLICES = Slice(adapt=True, transform=True)
CONJUGATE = mcmc.Target(
    prior={"x": "normal(0, 30)"}, likelihood={"y": "normal(x, 1)"}, data={"y": [2]}
)


def two_modes(**more):
    """Weights of 0.7 and 0.3, twenty sds apart in ten dimensions, and equally far from 0."""
    modes = (f"log({w}) - sum((x - {side} * sqrt(10))**2) / 2" for w, side in ((0.7, -1), (0.3, 1)))
    return mcmc.Target(f"logaddexp({', '.join(modes)})", {"x": {"size": 10}}, **more)


def means(draws, values):
    if draws.log_weights is None:
        return values.mean(axis=1)
    return np.average(values, axis=1, weights=special.softmax(draws.log_weights, axis=1))


@pytest.mark.parametrize(
    ("sampler", "prior"),
    [(Tempering(), "normal(0, 15)"), (Smc(), "normal(0, 15)"), (Tempering(), None)],
)
def test_default_settings_weigh_two_far_modes(sampler, prior):
    target = two_modes(prior=prior and {"x": prior})
    with warnings.catch_warnings(action="error", category=McmcWarning):
        draws = mcmc.sample(target, sampler, 1000, chains=32, start={"x": -3}, seed=1)
    shares = means(draws, draws["x"].sum(axis=2) > 0)
    assert abs(z_score(shares, 0.3)) < 5
    assert shares.std() < 0.12


def test_the_barrier_and_the_round_trips_are_those_of_theory():
    """Between normal laws the barrier is log(ratio of variances) / π, for a fine ladder."""
    target = mcmc.Target("-x**2 / 2 * (1 - 1e-6)", prior={"x": "normal(0, 1000)"})
    draws = mcmc.sample(target, Tempering(rungs=25, sampler=SLICES), 4000, chains=32, seed=1)
    barrier = math.log(1e6) / math.pi
    assert draws.barrier.mean() == pytest.approx(barrier, rel=0.03)
    ideal = 4000 / (2 + 2 * barrier / (1 - barrier / 24))  # if every step were a fresh draw
    assert 0.75 * ideal < draws.round_trips.mean() < 1.02 * ideal


def test_a_flat_ladder_stops_short_of_an_improper_power():
    """These densities have no integral below the powers 1/4 and 2/5."""
    heavy = "logaddexp(student_t_logpdf(x, 3, 0, 1), student_t_logpdf(x, 3, 30, 1))"
    scale = mcmc.Target(
        variables={"m": {}, "s": {"lower": 0}}, likelihood={"y": "normal(m, s)"},
        data={"y": [-2, -1, 0, 1, 2]},
    )  # fmt: skip
    for target, median in ((mcmc.Target(heavy, ["x"]), 15), (scale, 0)):
        draws = mcmc.sample(target, Tempering(sampler=SLICES), 1000, chains=32, seed=1)
        assert abs(z_score((draws.values[..., 0] > median).mean(axis=1), 0.5)) < 5
        assert draws.round_trips.min() > 10


def test_too_few_round_trips_and_islands_are_warned_of():
    target = two_modes(prior={"x": "normal(0, 15)"})
    with pytest.warns(McmcWarning, match=r"Too few points travel.*leaving out `rungs`"):
        mcmc.sample(target, Tempering(rungs=3, sampler=SLICES), 200, burn_in=100, seed=1)
    with pytest.warns(McmcWarning, match=r"A few islands.*more particles"):
        mcmc.sample(target, Smc(target_ess=0.05, moves=1), 320, seed=1)


@pytest.mark.parametrize("sampler", [Tempering(sampler=SLICES), Smc()])
def test_a_prior_with_half_its_mass_beyond_the_last_float(sampler):
    target = mcmc.Target(
        prior={"r": "gamma(0.001, 1)"}, likelihood={"y": "poisson(r)"}, data={"y": [3, 5]}
    )
    draws = mcmc.sample(target, sampler, 2000, chains=32, seed=1)
    assert abs(z_score(means(draws, draws["r"]), 8.001 / 3)) < 5


@pytest.mark.parametrize(
    "sampler", [Tempering(), Tempering(sampler=RandomWalk()), Smc(), Ensemble()]
)
@pytest.mark.filterwarnings("ignore::mcmc.McmcWarning")
def test_a_replicate_does_not_depend_on_its_neighbours_or_on_a_pause(sampler):
    def drawn(chains, length):
        return mcmc.sample(CONJUGATE, sampler, length, chains=chains, burn_in=100, thin=3, seed=1)

    many = drawn(35, 100)
    np.testing.assert_array_equal(drawn(2, 100).values, many.values[:2])
    if isinstance(sampler, Smc):
        with pytest.raises(InputError, match="cannot be extended"):
            many.extend(1)
    else:
        np.testing.assert_array_equal(drawn(35, 37).extend(63).values, many.values)


@pytest.mark.parametrize("sampler", [Tempering(rungs=4), Smc()])
def test_a_density_in_python_gives_the_draws_of_its_formula(sampler):
    prior = {"x": "gamma(2, 1)"}
    function = mcmc.Target(lambda x: -3 * x[0], prior=prior, gradient=lambda x: np.array([-3.0]))
    draws = mcmc.sample(function, sampler, 400, chains=32, burn_in=200, seed=1)
    assert abs(z_score(means(draws, draws["x"]), 0.5)) < 5


def test_the_summary_of_smc_takes_its_error_from_the_islands():
    target = two_modes(prior={"x": "normal(0, 15)"})
    draws = mcmc.sample(target, Smc(), 640, chains=32, seed=1)
    scatter = means(draws, draws.values[..., 0]).std(ddof=1) / math.sqrt(32)
    summary = draws.summary()
    assert 0.6 < summary["mcse"].iloc[0] / scatter < 1.6  # four sds of the scatter's own error
    assert summary["pareto_k"].isna().all()


@pytest.mark.parametrize("length", [1, 2, 33])
@pytest.mark.filterwarnings("ignore::mcmc.McmcWarning")
def test_any_number_of_particles_runs(length):
    draws = mcmc.sample(CONJUGATE, Smc(), length, seed=1)
    assert draws.values.shape == (4, length, 1)
    assert np.isfinite(draws.values + draws.log_weights[..., None]).all()


def test_a_tuned_ladder_can_be_reweighted():
    target = mcmc.Target("-x**2 / (2 * v)", prior={"x": "normal(0, 1)"}, constants={"v": 1})
    draws = mcmc.sample(
        target, Tempering(sampler=SLICES, reweight_from={"v": 9}), 500, chains=32, seed=1
    )
    assert abs(z_score(means(draws, draws["x"] < 1), stats.norm.cdf(2**0.5))) < 5


FLAT = mcmc.Target("-x**2 - y**2", ["y"], prior={"x": "normal(0, 1)"})
CIRCLE = mcmc.Target(variables={"x": {"size": 2}}, prior={"x": "normal(sum(x) / 4, 1)"})


@pytest.mark.parametrize(
    ("target", "settings", "words"),
    [
        (FLAT, lambda: Smc(), "'y' has no prior.*`proposal`"),
        (CIRCLE, lambda: Smc(), "the prior of 'x' depends on 'x' itself"),
        (FLAT, lambda: Tempering(proposal={"x": "normal(0, 2)"}), "proposal: 'y' has no prior"),
        (FLAT, lambda: Smc(proposal={"y": "exponential(1)"}), "never draws beyond 0"),
        (FLAT, lambda: Tempering(temperatures=[1, 2], rungs=3), "rungs: this is for a tuned"),
        (FLAT, lambda: Cycle(of=[Tempering(), Slice()]), "must be the outermost"),
        (FLAT, lambda: Tempering(sampler=Smc()), "'smc' cannot be part of 'tempering'"),
        (FLAT, lambda: Ensemble(walkers=3), "walkers: 3 are too few"),
        (mcmc.Target(prior={"k": "poisson(3)"}), lambda: Ensemble(), "the integer 'k'"),
    ],
)
def test_refusals(target, settings, words):
    with pytest.raises(InputError, match=words):
        mcmc.sample(target, settings(), 10)


def test_a_prior_that_gives_no_usable_particle_is_named():
    nowhere = mcmc.Target("where(x > 50, 0, -inf)", prior={"x": "normal(0, 1)"})
    with pytest.raises(mcmc.SamplingError, match="no density at any particle"):
        mcmc.sample(nowhere, Smc(), 100)
    cut = mcmc.Target(variables={"x": {"lower": 9}}, prior={"x": "normal(0, 1)"})
    with pytest.raises(mcmc.SamplingError, match=r"kept to its constraints.*`proposal`"):
        mcmc.sample(cut, Smc(), 100)
