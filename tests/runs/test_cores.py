"""`cores` gives the same bytes, warnings and errors as one core, and leaves no process behind."""

import multiprocessing
import os
import signal
import warnings

import numpy as np
import pandas as pd
import pytest
from support import STUDY

import mcmc
from mcmc.runs.workers import cut, shared_out, usable

pytestmark = pytest.mark.skipif(usable(2) < 2, reason="it needs Linux and two cores")

NORMAL = mcmc.Target("-sum((x - 1)**2) / 2", {"x": {"size": 2}})
FIELDS = ("values", "log_weights", "acceptance", "divergences", "indefinite", "_statistics")


def independent(generator, target, length):
    return generator.normal(1, size=(length, target.dimension))


def assert_same(draws, others):
    for name in FIELDS:
        np.testing.assert_array_equal(getattr(draws, name), getattr(others, name))


@pytest.mark.parametrize(
    ("sampler", "chains"),
    [
        (mcmc.Nuts(), 3),
        (mcmc.RandomWalk(scale=1.5), 70),
        (mcmc.Importance(proposal={"x": "normal(1, 1.5)"}), 4),
    ],
)
def test_draws_are_the_same_and_can_be_extended(sampler, chains):
    one = mcmc.sample(NORMAL, sampler, 300, chains=chains, seed=1)
    two = mcmc.sample(NORMAL, sampler, 100, chains=chains, seed=1, cores=2)
    assert_same(two.extend(150).extend(50), one)
    assert not multiprocessing.active_children()


def test_each_chain_keeps_its_own_start_and_python_sampler():
    starts = np.arange(8.0).reshape(4, 2)
    draws = mcmc.sample(NORMAL, mcmc.RandomWalk(scale=1e-9), 1, start=starts, cores=2)
    np.testing.assert_allclose(draws.values[:, 0], starts, atol=1e-7)
    sampler = mcmc.PythonSampler(function=independent)
    assert_same(*(mcmc.sample(NORMAL, sampler, 50, seed=1, cores=n) for n in (1, 2)))


def test_a_python_target_warns_once_and_a_change_in_it_is_noticed():
    held = {"centre": 0.0}

    def log_density(x):
        return -((x[0] - held["centre"]) ** 2) / 2

    target, walk = mcmc.Target(log_density, ["x"]), mcmc.RandomWalk(scale=2.4)
    with pytest.warns(mcmc.McmcWarning, match="runs as plain Python") as caught:
        draws = mcmc.sample(target, walk, 100, seed=1, cores=2)
    assert len(caught) == 1
    held["centre"] = 5.0
    with warnings.catch_warnings(record=True, action="always") as caught:
        draws.extend(10)
    assert any("has changed since" in str(warning.message) for warning in caught)


SIMULATED = {
    "target": {"prior": {"m": "normal(0, 1)"}, "likelihood": {"y": "normal(m, 1)"}},
    "simulate": {"rows": 5},
}
FITTED = {"target": SIMULATED["target"] | {"data": {"y": [1, 2]}}}
OWN = {"samplers": {"own": {"method": "python", "function": independent}}, "replicates": 9}


@pytest.mark.filterwarnings("ignore::mcmc.McmcWarning")
@pytest.mark.parametrize(
    "changes", [{"replicates": 300, "sweep": {"burn_in": [10, 20]}}, {}, SIMULATED, OWN, FITTED]
)
def test_a_study_has_the_same_tables(changes):
    one, two = (mcmc.run_study(STUDY | changes, cores=n) for n in (1, 2))
    more = ["recovery"] * (changes is SIMULATED) + ["posterior"] * (changes is FITTED)
    for name in ("replicates", "summary", "rates", *more):
        pd.testing.assert_frame_equal(getattr(one, name), getattr(two, name), check_exact=True)
    assert one.warnings == two.warnings


def test_an_error_in_a_worker_comes_with_its_cause():
    def broken(generator, target, length):
        raise KeyError("lost")

    with pytest.raises(mcmc.SamplingError, match="lost") as caught:
        mcmc.sample(NORMAL, mcmc.PythonSampler(function=broken), 10, cores=2)
    assert isinstance(caught.value.__cause__, KeyError)
    assert not multiprocessing.active_children()


def test_tasks_run_elsewhere_and_a_killed_worker_is_an_error():
    steps = []
    found = shared_out([lambda progress: progress(3) or os.getpid()] * 4, 2, steps.append)
    assert steps == [3] * 4
    assert len(set(found) - {os.getpid()}) == 2
    with pytest.raises(mcmc.McmcError, match="was killed"):
        shared_out([lambda _: os.kill(os.getpid(), signal.SIGKILL)] * 2, 2, steps.append)
    assert not multiprocessing.active_children()


@pytest.mark.parametrize("cores", [0, -1, 1.5, "all", None, True])
def test_bad_numbers_of_cores_are_refused(cores):
    with pytest.raises(mcmc.InputError, match="cores"):
        mcmc.sample(NORMAL, mcmc.Slice(), 10, cores=cores)
    with pytest.raises(mcmc.InputError, match="cores"):
        mcmc.run_study(STUDY, cores=cores)


def test_blocks_stay_whole_if_there_are_enough():
    assert cut(100, 2) == [range(64), range(64, 100)]
    assert cut(32, 2) == [range(16), range(16, 32)]
    assert cut(2, 5) == [range(1), range(1, 2)]
