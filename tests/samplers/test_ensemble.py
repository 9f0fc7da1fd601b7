"""The ensemble sampler. The harness of laws has it too."""

import numpy as np
import pytest
from support import z_score

import mcmc
from mcmc import Ensemble

NORMALS = mcmc.Target("-sum(x**2) / 2", {"x": {"size": 4}})


@pytest.mark.parametrize("stretch", [0.2, 1])
def test_the_summary_sees_the_memory_of_each_walker(stretch):
    draws = mcmc.sample(NORMALS, Ensemble(stretch=stretch), 32_000, chains=64, seed=1)
    scatter = draws.values.mean(axis=1).std(ddof=1) / 8
    errors = [mcmc.diagnostics.mcse(draws.values[..., j]) for j in range(4)]
    assert np.mean(errors) / scatter == pytest.approx(1, abs=0.18)  # four sds, with 256 means


def test_scales_and_correlations_cost_nothing():
    tilted = mcmc.Target("-((x - y) / 1e-3)**2 / 2 - ((x + y) / 1e3)**2 / 2", ["x", "y"])
    round_ = mcmc.Target("-x**2 / 2 - y**2 / 2", ["x", "y"])
    times = [
        mcmc.diagnostics.correlation_time(
            mcmc.sample(own, Ensemble(), 20_000, chains=32, seed=1)["x"]
        )
        for own in (tilted, round_)
    ]
    assert times[0] / times[1] == pytest.approx(1, abs=0.15)


def test_walkers_spread_from_one_start_in_a_corner():
    target = mcmc.Target("-sum(x)", {"x": {"size": 6, "lower": 0}})
    draws = mcmc.sample(target, Ensemble(), 4000, chains=32, burn_in=3000, start={"x": 0}, seed=1)
    assert abs(z_score(draws.values.mean(axis=(1, 2)), 1)) < 5


def test_a_walker_in_a_mode_of_no_mass_is_brought_in():
    target = mcmc.Target("logaddexp(-x**2 * 50, -200 - (x - 30)**2 / 2)", ["x"])
    sampler, start = Ensemble(stretch=1), {"x": "normal(0, 3)"}
    draws = mcmc.sample(target, sampler, 160, chains=64, start=start, seed=1)
    assert draws["x"].max() < 1
