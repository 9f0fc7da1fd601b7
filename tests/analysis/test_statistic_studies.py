"""Studies whose quantities are sds and quantiles: their keys, truths and verdicts."""

import math

import numpy as np
import pytest
from scipy import stats
from support import run_quietly

from audit import statistics as audited
from mcmc.errors import InputError
from mcmc.exact.quantiles import quantile_by_root, quantile_of_law
from mcmc.study.study import Study

SIZES = {"burn_in": 200, "lengths": [250, 2000], "replicates": 64}
NORMAL = {"prior": {"x": "normal(0, 1)"}}
WALK = {"walk": {"method": "random_walk", "scale": 2.4}}


def sd(of):
    return {"statistic": "sd", "of": of}


def quantile(of, probability):
    return {"statistic": "quantile", "of": of, "probability": probability}


def ran(target, quantities, samplers=WALK, **more):
    """The advice, with the truth, by quantity."""
    study = {"target": target, "quantities": quantities, "samplers": samplers}
    result = run_quietly(study | SIZES | more)
    return result.advice.join(result.truth[["truth", "error", "method"]]).set_index("quantity")


def assert_truth(rows, **truths):
    for name, truth in truths.items():
        row = rows.loc[name]
        assert (
            abs(row["truth"] - truth)
            <= row["error"] + 1e-13 * abs(truth)
            < 1e-6 * row["rmse"] + 1e-7
        )


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"statistic": "skew", "of": "x"}, r"q\.statistic: 'skew' is not a known statistic"),
        ({"statistic": "log_evidence"}, "q: the evidence needs a proper prior"),
        ({"statistic": "median", "of": "x"}, "probability: 0.5"),
        ({"statistic": "quantile", "of": "x"}, r"q\.probability: a quantile needs"),
        (quantile("x", 97.5), "above 0 and below 1, such as 0.975; found '97.5'"),
        (quantile("x", [0.1, 0.9]), r"q\.probability: expected a number"),
        (sd("x") | {"probability": 0.5}, r"q\.probability: only"),
        (sd("x") | {"probabilty": 0.5}, "Did you mean 'probability'"),
        ({"statistic": "sd"}, r"q\.of: this key is required"),
        (sd("nonesuch"), r"q\.of: .*nonesuch"),
    ],
)
def test_a_wrong_statistic_is_refused_by_its_key(study, given, message):
    with pytest.raises(InputError, match=message):
        Study(study(quantities={"q": given}))


def test_each_statistic_has_its_own_key_and_only_a_mean_stands_for_its_variable(study):
    written = [
        "x",
        {"statistic": "mean", "of": "x"},
        sd("x"),
        quantile("x", 0.1),
        quantile("x", 0.9),
    ]
    cells = [Study(study(quantities={"q": own})).cells[0] for own in written]
    assert cells[0].key == cells[1].key
    assert len({cell.key for cell in cells}) == 4
    assert [cell.quantities.of_rows() for cell in cells] == [{0: 0}] * 2 + [{}] * 3


def test_a_sound_walk_gets_truths_and_lengths_and_a_doubt_only_far_in_the_tail():
    quantities = {"mean": "x", "sd": sd("1e9 + x"), "upper": quantile("x", 0.975)}
    quantities |= {"far": quantile("x", 0.9999), "tied": quantile("max(x, 0)", 0.3)}
    rows = ran(NORMAL, quantities, tolerance={"mean": 0.01, "upper": 0.01})
    assert_truth(rows, upper=stats.norm.ppf(0.975), far=stats.norm.ppf(0.9999), tied=0)
    assert abs(rows.loc["sd", "truth"] - 1) <= rows.loc["sd", "error"] < 1e-5
    assert "sparse_tail" in rows.loc["far", "doubts"]
    assert not rows.drop("far")[["doubts", "biased"]].any(axis=None)
    # With like memories the ratio would be p (1 - p) / density², which is 7.1.
    assert 3 < rows.loc["upper", "advised_length"] / rows.loc["mean", "advised_length"] < 15


def test_a_vector_a_function_and_a_sweep():
    quantities = {"v": quantile("[x, 2 * x]", 0.5), "f": sd(lambda x: 3 * x[0])}
    quantities["g"] = quantile(lambda x: math.atan(x[0]), 0.75)
    rows = ran(NORMAL, quantities, sweep={"quantities.v.probability": [0.1, 0.8]}, lengths=500)
    np.testing.assert_allclose(rows.loc["v[1]", "truth"], 2 * stats.norm.ppf([0.1, 0.8]))
    np.testing.assert_allclose(rows.loc["f", "truth"], 3)
    np.testing.assert_allclose(rows.loc["g", "truth"], math.atan(stats.norm.ppf(0.75)))
    assert (rows["bias"].abs() < 5 * rows["bias_mcse"]).all()


@pytest.mark.parametrize("exact", [True, False])
def test_runs_that_all_find_one_whole_number_are_not_doubted(exact):
    quantities = {"median": quantile("k", 0.55), "upper": quantile("k", 0.975), "sd": sd("k")}
    target, samplers = {"prior": {"k": "poisson(3)"}}, {"slice": {"method": "slice", "width": 5}}
    rows = ran(target, quantities, samplers, exact=exact, tolerance={"median": 0.01})
    assert not rows[["doubts", "biased"]].any(axis=None)
    assert rows.loc["median", "rmse"] == 0
    assert rows.loc["median", "advised_length"] in SIZES["lengths"]
    if exact:
        assert_truth(rows, median=3, upper=7, sd=3**0.5)


def test_a_python_sampler_is_doubted_only_if_it_is_wrong():
    samplers = {
        "narrow": lambda rng, target, steps: rng.normal(0, 0.9, steps),
        "right": lambda rng, target, steps: rng.normal(0, 1, steps),
        "seeded": lambda rng, target, steps: np.random.default_rng(0).normal(0, 1, steps),
    }
    samplers = {name: {"method": "python", "function": own} for name, own in samplers.items()}
    quantities = {"sd": sd("x"), "upper": quantile("x", 0.975)}
    rows = ran(NORMAL, quantities, samplers, exact=False, replicates=16, lengths=2000)
    for name, doubt in (("narrow", "wrong_law"), ("right", ""), ("seeded", "identical")):
        assert rows.loc[rows["sampler"] == name, "doubts"].tolist() == [doubt] * 2


def test_heavy_tails_spoil_an_sd_and_not_a_quantile():
    direct = {"direct": {"method": "direct", "distribution": {"x": "student_t(1.5, 0, 1)"}}}
    quantities = {"none": sd("x"), "wild": sd("sqrt(abs(x))"), "upper": quantile("x", 0.9)}
    rows = ran({"prior": {"x": "student_t(1.5, 0, 1)"}}, quantities, direct)
    assert "no_mean" in rows.loc["none", "doubts"]
    assert rows.loc["none", "method"].startswith("The sd does not exist")
    assert "no_variance" in rows.loc["wild", "doubts"]
    assert "no_mean" not in rows.loc["wild", "doubts"]
    assert not rows.loc["upper", "doubts"]
    assert_truth(rows, upper=stats.t(1.5).ppf(0.9))


def test_plain_importance_finds_a_far_quantile_from_that_tail_alone():
    samplers = {"shifted": {"method": "importance", "proposal": {"x": "normal(5, 1)"}}}
    quantities = {"high": quantile("x", 1 - 1e-7), "low": quantile("-x", 1e-7)}
    rows = ran(NORMAL | {"normalized": True}, quantities, samplers)
    assert_truth(rows, low=stats.norm.ppf(1e-7))
    assert not rows["doubts"].any()
    assert (rows["rmse"] < 0.02).all()
    assert (rows["coverage"] > 0.8).all()


def test_a_reweighted_chessboard_has_the_truth_of_its_five_boards_of_size_two():
    """One board is empty and four have one square, so the chance of a square is 4 / (4 + e^K)."""
    target = {"model": "chessboard", "constants": {"size": 2, "K": 1}}
    samplers = {"flip": {"method": "flip", "reweight_from": {"K": 0}}}
    quantities = {"sd": sd("occupied"), "low": quantile("occupied", 0.2)}
    rows, p = ran(target, quantities, samplers), 4 / (4 + math.e)
    assert_truth(rows, sd=math.sqrt(p * (1 - p)), low=0)
    assert not rows["doubts"].any()


def test_at_the_top_of_a_step_the_error_reaches_the_next_value():
    values, chances = np.array([7.0, 1.0, 3.0]), np.array([0.5, 0.2, 0.3])
    found = [quantile_of_law(values, chances, p, 1e-12) for p in (0.1, 0.49, 0.5, 0.51)]
    assert found == [(1, 0), (3, 0), (3, 4), (7, 0)]


@pytest.mark.parametrize("law", [stats.cauchy(), stats.expon(), stats.lognorm(5), stats.poisson(9)])
@pytest.mark.parametrize(("centre", "reach"), [(1, 0.1), (-1000, 1e-3), (1e6, 1e3)])
def test_the_root_is_within_its_error_from_any_start(law, centre, reach):
    def excess(places):
        return law.cdf(places) - 0.9, np.full(2, 1e-14)

    value, error = quantile_by_root(excess, 0.9, centre, reach, 1e-9, 30)
    assert abs(value - law.ppf(0.9)) <= error < 1e-3 * law.ppf(0.9)


def test_the_audit_of_error_bars_can_fail():
    rows = audited.rows("cauchy", 0, replicates=128)
    assert abs(rows["coverage"].mean() - 0.95) < 5 * (0.95 * 0.05 / 384) ** 0.5
    assert not audited.figures(rows.assign(coverage=0.85))[0].met


@pytest.mark.parametrize("more", [{}, {"mu": "mu"}])
def test_on_simulated_data_each_fit_has_its_own_sd_and_no_true_one(more):
    study = {
        "target": {"prior": {"mu": "normal(0, 1)"}, "likelihood": {"y": "normal(mu, 1)"}},
        "simulate": {"rows": 3},
        "quantities": {"sd": sd("mu"), "upper": quantile("mu", 0.9)} | more,
        "samplers": {"walk": {"method": "random_walk", "scale": 1.2}},
    }
    result = run_quietly(study | SIZES)
    assert list(result.recovery["quantity"]) == [*more, "log_likelihood"]
    assert not result.advice["doubts"].any()
    fits = result.replicates.query("quantity == 'sd' and length == 2000")
    assert (np.abs(fits["estimate"] - 0.5) < 6 * fits["se"]).all()
