"""The log evidence as a quantity, and the new samplers in studies."""

import math
from pathlib import Path

import numpy as np
import pytest
from scipy import special, stats
from support import run_quietly

import mcmc
from mcmc.report.coverage_figure import coverage_figure
from mcmc.report.view import View
from mcmc.study.study import Study

EVIDENCE = {"statistic": "log_evidence"}
TEMPERING = {
    "method": "tempering",
    "sampler": {"method": "slice", "adapt": True, "transform": True},
}
SAMPLERS = {"tempering": TEMPERING, "smc": {"method": "smc"}}


def run(target, samplers=SAMPLERS, **more):
    settings = {"target": target, "quantities": {"z": EVIDENCE}, "samplers": samplers}
    return mcmc.run_study(settings | {"lengths": [250, 1000], "replicates": 64} | more)


def assert_right(result, truth, quantity="z"):
    advice = result.advice[result.advice["quantity"] == quantity]
    last = result.summary.query("quantity == @quantity").groupby("sampler").last()
    assert last["truth"].to_numpy() == pytest.approx(truth, abs=1e-6)
    assert (last["bias"].abs() < 5 * last["bias_mcse"]).all()
    assert (advice["doubts"] == "").all()
    assert advice["spread_ratio"].between(0.6, 1.45).all()  # over four sds, with 64 replicates


def test_the_example_runs_as_it_stands():
    result = mcmc.run_study(Path(__file__).parents[1] / "targets/models/evidence.yaml")
    assert_right(result, -5.143542, "evidence")
    assert_right(result, 0.816893, "positive")
    summary = result.summary.groupby("sampler").last()
    assert summary.loc["tempering", "round_trips"] > 100 > summary.loc["tempering", "barrier"] > 1
    assert summary.loc["smc", "islands"] > 25
    assert {"round_trips", "barrier", "stages", "islands"} < set(result.replicates)


@pytest.mark.parametrize(
    ("target", "proposal", "truth"),
    [
        (  # a prior that is cut, and so renormalised
            {"variables": {"p": {"upper": 0.5}}, "prior": {"p": "uniform(0, 1)"}}
            | {"likelihood": {"y": "binomial(10, p)"}, "data": {"y": [3]}},
            {"p": "beta(2, 4)"},
            math.log(2 * stats.beta(4, 8).cdf(0.5) / 11),
        ),
        (  # a likelihood that is zero on most of the prior
            {"prior": {"t": "pareto(1, 1)"}, "likelihood": {"y": "uniform(0, t)"}}
            | {"data": {"y": [1.5, 0.2]}},
            {"t": "pareto(1, 2)"},
            -math.log(3 * 1.5**3),
        ),
        (
            {"variables": {"w": {"size": 3}}, "prior": {"w": "dirichlet([1, 2, 2])"}}
            | {"likelihood": {"y": "categorical(w)"}, "data": {"y": [0, 0, 1]}},
            {"w": "dirichlet([2, 2, 2])"},
            math.log(1 * 2 * 2 / special.poch(5, 3)),
        ),
        (
            {"prior": {"k": "poisson(3)"}, "log_density": "k * log(2)"},
            {"k": "geometric(0.15)"},
            3.0,
        ),
    ],
    ids=["cut", "walled", "simplex", "count"],
)
def test_each_sampler_finds_the_exact_evidence(target, proposal, truth):
    others = {
        "importance": {"method": "importance", "proposal": proposal},
        "smc from a proposal": {"method": "smc", "proposal": proposal},
    }
    assert_right(run(target, SAMPLERS | others), truth)


NORMAL = {"prior": {"x": "normal(0, 3)"}, "likelihood": {"y": "normal(x, 1)"}, "data": {"y": [2]}}


def test_a_sampler_that_cannot_estimate_it_leaves_it_empty_and_says_so():
    samplers = {"slice": {"method": "slice"}, "ladder": TEMPERING | {"temperatures": [1, 4]}}
    result = run(
        NORMAL,
        samplers | {"smc": {"method": "smc"}},
        quantities={"z": EVIDENCE, "x": "x"},
        burn_in=100,
        tolerance={"z": 0.01},
    )
    rows = result.summary.query("quantity == 'z' and sampler != 'smc'")
    assert rows["mean"].isna().all()
    assert (rows["failed"] == 0).all()
    assert (result.advice["doubts"] == "").all()
    assert result.advice["advised_length"].notna().sum() == 1
    assert [w.split(": ")[:2] for w in result.warnings] == [["Note", "ladder"], ["Note", "slice"]]
    assert "cannot estimate the log evidence" in result.warnings[0]


def test_a_sweep_gives_bayes_factors():
    target = NORMAL | {"prior": {"x": "normal(0, s)"}, "constants": {"s": 1}}
    result = run(target, {"smc": {"method": "smc"}}, sweep={"target.constants.s": [1, 100]})
    last = result.summary.query("length == 1000")
    truth = stats.norm.logpdf(2, 0, np.hypot(1, [1, 100]))
    np.testing.assert_allclose(last["truth"], truth, atol=1e-8)
    assert (np.abs(last["mean"] - truth) < 5 * last["bias_mcse"]).all()


def test_on_simulated_data_both_are_calibrated_and_give_each_data_set_its_evidence():
    result = run(
        {key: NORMAL[key] for key in ("prior", "likelihood")},
        simulate={"rows": 1},
        quantities={"z": EVIDENCE, "x": "x"},
        lengths=[1000],
        replicates=256,
    )
    assert (result.recovery["calibrated"] != "no").all()
    each = result.replicates.query("quantity == 'z'").set_index(["sampler", "replicate"])
    gaps = each.loc["smc"]["estimate"] - each.loc["tempering"]["estimate"]
    scores = gaps / np.hypot(each.loc["smc"]["se"], each.loc["tempering"]["se"])
    assert 0.8 < scores.std() < 1.3


def test_few_round_trips_and_few_islands_are_doubts():
    target = NORMAL | {"prior": {"x": "normal(0, 1e4)"}}
    samplers = {
        "tempering": TEMPERING | {"rungs": 2},
        "smc": {"method": "smc", "target_ess": 0.001, "moves": 1},
    }
    advice = run(target, samplers, exact=False).advice.set_index("sampler")
    assert "round_trips" in advice.loc["tempering", "doubts"]
    assert "islands" in advice.loc["smc", "doubts"]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (
            {"variables": ["w"], "log_density": "-w**2"},
            "needs a proper prior, and 'w' has no prior",
        ),
        ({"prior": None, "variables": ["x"]}, "'x' has no prior"),
        ({"variables": {"x": {"size": 1}}, "prior": {"x": "normal(x / 2, 1)"}}, "on 'x' itself"),
        (
            {"variables": {"w": {"size": 2, "ordered": True}}}
            | {"prior": {"x": "normal(0, 1)", "w": "normal([0, 1], 1)"}},
            "integrates to one.*prior of 'w'",
        ),
    ],
)
def test_an_improper_prior_is_refused_by_name(changes, words):
    with pytest.raises(mcmc.InputError, match=f"quantities.z: .*{words}"):
        run(NORMAL | changes, {"slice": {"method": "slice"}})


def test_the_evidence_is_of_nothing():
    with pytest.raises(mcmc.InputError, match=r"quantities\.z\.of: .*whole model"):
        run(NORMAL, quantities={"z": EVIDENCE | {"of": "x"}})


@pytest.mark.parametrize(
    ("quantities", "shown"),
    [({"a": EVIDENCE, "x": "x"}, ["slice", "smc"]), ({"a": EVIDENCE}, ["smc"])],
)
def test_the_figure_of_error_bars_has_no_panel_for_what_was_not_estimated(quantities, shown):
    samplers = {name: {"method": name} for name in ("slice", "smc")}
    study = {"target": NORMAL, "samplers": samplers, "quantities": quantities}
    study |= {"lengths": [200], "replicates": 16}
    figure, _ = coverage_figure(View(Study(study), run_quietly(study)))
    assert [axes.get_title().split()[0] for axes in figure.axes] == shown
