"""What users stored with release 8ad5908 opens whole, and goes on working. See make.py."""

import pickle
import runpy
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import command, run_quietly

import mcmc
from mcmc.analysis.result import TABLES

HERE = Path(__file__).parent
needs_pandas_3 = pytest.mark.skipif(pd.__version__ < "3", reason="it holds frames of pandas 3")


def stored(name):
    return pickle.loads((HERE / f"{name}.pickle").read_bytes())


@pytest.fixture
def today(monkeypatch):
    """The same objects, made by today's code."""
    monkeypatch.chdir(HERE)
    with warnings.catch_warnings(action="ignore", category=mcmc.McmcWarning):
        yield runpy.run_path("make.py")


def draws(target, sampler):
    return mcmc.sample(target, sampler, 20, seed=1).values


def test_samplers(today):
    normal, *_, board = today["targets"]()
    for old, new in zip(stored("samplers"), today["samplers"](), strict=True):
        assert old == new
        np.testing.assert_array_equal(draws(normal, old), draws(normal, new))
    flip = mcmc.Flip(probability=0.5)
    np.testing.assert_array_equal(draws(board, stored("flip")), draws(board, flip))


def test_targets(today):
    for old, new in zip(stored("targets"), today["targets"](), strict=True):
        assert (old.names, old.constants, repr(old)) == (new.names, new.constants, repr(new))
        sampler = mcmc.Flip() if old.names == ["occupied"] else mcmc.RandomWalk()
        np.testing.assert_array_equal(draws(old, sampler), draws(new, sampler))
        again = pickle.loads(pickle.dumps(old))  # also once it holds machine code
        np.testing.assert_array_equal(draws(again, sampler), draws(new, sampler))


def test_a_column_that_a_stored_target_never_read(today):
    jump = mcmc.Independence(proposal={"a": "normal(0, unused[0])", "b": "normal(2, 1)"})
    old, new = stored("targets")[2], today["targets"]()[2]
    np.testing.assert_array_equal(draws(old, jump), draws(new, jump))


@needs_pandas_3
def test_a_target_with_a_frame(today):
    expected = today["targets"]()[2].log_density([2, 1])
    assert stored("frame_target").log_density([1, 2]) == expected


def test_chains(today):
    for old, new in zip(stored("chains"), today["chains"](), strict=True):
        first = new.states[0]
        assert list(old.states) == list(new.states)
        for ask in (
            lambda chain: chain.stationary_distributions,
            lambda chain: [chain.spectral_gap(), chain.period, chain.mixing_time()],
            lambda chain: chain.eigenvalues(2),
            lambda chain, first=first: chain.hitting_times([first]),
            lambda chain, first=first: chain.distribution(3, first),
            lambda chain: chain.asymptotic_variance(pd.Series([1, 2, 4])),
        ):
            np.testing.assert_allclose(ask(old), ask(new))


def test_draws_and_an_integral(today):
    normal = today["targets"]()[0]
    for old, sampler in zip(stored("draws"), today["samplers"]()[2:4], strict=True):
        new = mcmc.sample(normal, sampler, 50, seed=old.seed)
        pd.testing.assert_frame_equal(old.to_frame(), new.to_frame())
        pd.testing.assert_frame_equal(old.summary(), new.summary())
        np.testing.assert_array_equal(old.divergences, new.divergences)
        assert repr(old) == repr(new)
    old, new = stored("integral"), mcmc.integrate("x", {"x": (0, 1)}, length=100, seed=1)
    assert (old.value, old.se) == pytest.approx((new.value, new.se), rel=1e-14)


@needs_pandas_3
def test_a_result_in_a_pickle_and_in_its_folder():
    pickled, saved = stored("result"), mcmc.load_result(HERE / "results" / "study")
    assert isinstance(pickled, mcmc.StudyResult)
    for name in TABLES[:-1]:  # the advice holds timings
        pd.testing.assert_frame_equal(
            getattr(pickled, name), getattr(saved, name), check_dtype=False
        )
    assert saved.advice.shape == pickled.advice.shape


def test_a_pickle_opens_before_the_package_is_imported():
    code = "import pickle; print(pickle.load(open('flip.pickle', 'rb')).probability)"
    assert subprocess.check_output([sys.executable, "-c", code], cwd=HERE, text=True) == "0.5\n"


def test_the_study_gives_its_stored_numbers_in_its_stored_columns():
    old, new = mcmc.load_result(HERE / "results" / "study"), run_quietly(HERE / "study.yaml")
    same = new.replicates[old.replicates.columns]
    pd.testing.assert_frame_equal(old.replicates, same, check_dtype=False, rtol=1e-12)
    for name in TABLES:
        columns = list(getattr(old, name))
        assert list(getattr(new, name))[: len(columns)] == columns


def test_the_workflow_runs_on_in_a_folder_that_the_release_left(tmp_path):
    shutil.copytree(HERE / "results", tmp_path / "results")
    command("mcmc", "run", HERE / "study.yaml", "--cores", 1, cwd=tmp_path)
    old, new = (mcmc.load_result(folder / "results" / "study") for folder in (HERE, tmp_path))
    pd.testing.assert_frame_equal(old.replicates, new.replicates[list(old.replicates)], rtol=1e-12)
    assert "advised_burn_in" in new.advice
