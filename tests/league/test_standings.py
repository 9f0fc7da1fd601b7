"""Only a sound cell is ranked, and by its worst quantity."""

import numpy as np
import pandas as pd
import pytest
from support import run_quietly

from mcmc.analysis.league import leaders, league_table
from mcmc.analysis.result import save_result
from mcmc.study.league import Entry, League

LENGTH = 512


def exact(generator, target, length):
    return generator.normal(size=(length, 1))


def wasteful(generator, target, length):
    target.log_density(np.zeros((length, 1)))
    target.gradient(np.zeros((10 * length, 1)))
    return exact(generator, target, length)


def mirrored(generator, target, length):
    """Its means are next to perfect, but it has only half as many squares."""
    x = np.repeat(generator.normal(size=length // 2), 2) * np.tile([1, -1], length // 2)
    return x + generator.normal(0, 0.01, length)


def narrow(generator, target, length):
    """The mean is right, and only the second moment shows the fault."""
    return 0.8 * exact(generator, target, length)


def sticky(generator, target, length):
    return np.repeat(generator.normal(size=4), length // 4)


def flaky(generator, target, length):
    return exact(generator, target, length) + (np.inf if generator.random() < 0.1 else 0)


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    functions = [exact, wasteful, mirrored, narrow, sticky, flaky]
    study = {
        "target": {"variables": ["x"], "log_density": "-x**2 / 2"},
        "quantities": {"first": "x", "second": "x**2"},
        "samplers": {f.__name__: {"method": "python", "function": f} for f in functions},
        "truth": {"first": 0, "second": 1},
        "exact": False,
        "lengths": [LENGTH],
        "replicates": 128,
    }
    folder = tmp_path_factory.mktemp("league")
    save_result(folder / "all", run_quietly(study), {})
    entries = [Entry("normal", name, "all") for name in study["samplers"]]
    entries += [Entry("normal", "unfit", "", "it needs a gradient"), Entry("normal", "bug", "own")]
    failures = {"own": "own.yaml: bug: mine.py, line 3: ZeroDivisionError"}
    return league_table(League(folder, {}, [], entries), failures).set_index("sampler", drop=False)


def test_each_fault_gets_its_verdict_and_reason(table):
    marked = table[table["verdict"] != "sound"]
    assert marked["verdict"].to_dict() == {
        "narrow": "wrong",
        "sticky": "doubtful",
        "flaky": "failed",
        "unfit": "refused",
        "bug": "failed",
    }
    assert "for `second`, which is 1.000" in marked.loc["narrow", "reason"]
    assert "of 128 replicates failed. In replicate" in marked.loc["flaky", "reason"]
    assert marked.loc["bug", "reason"] == "mine.py, line 3: ZeroDivisionError"


def test_only_a_sound_cell_has_a_rank_or_an_efficiency(table):
    sound = table["verdict"] == "sound"
    assert (sound == (table["doubts"] == "")).all()
    for column in ("rank", "ess_per_evaluation", "ess_per_second"):
        assert (sound == table[column].notna()).all()
    assert table.loc["wasteful", "rank"] == 3


def test_efficiency_is_that_of_the_worst_quantity_for_its_cost(table):
    expected = pd.Series({"exact": 1, "mirrored": 0.5, "wasteful": 0.1})
    ratios = table.loc[expected.index, "ess_per_evaluation"] / expected
    assert (abs(np.log(ratios)) < 4.5 * np.sqrt(2 / 128)).all()
    assert table.loc["mirrored", "quantity"] == "second"


def test_the_leaders_are_those_within_the_noise_of_the_best():
    speed = np.array([0.9, np.nan, 1.0, 0.5])
    columns = {"speed": speed, "speed_low": speed / 1.2, "speed_high": speed * 1.2}
    rows = pd.DataFrame({"sampler": ["close", "wrong", "best", "behind"], **columns})
    assert leaders(rows, "speed") == ["best", "close"]
    assert leaders(rows[1:2], "speed") == []
