"""Verdicts allow for the truth's own error."""

from dataclasses import replace

import numpy as np
import pytest
from support import run_quietly

from mcmc.analysis import summarise, truth


def direct(sd):
    return {"method": "direct", "distribution": {"x": f"normal(0, {sd})"}}


EVENT = {
    "target": {"variables": ["x"], "log_density": "-x**2 / 2"},
    "quantities": {"p": "1.3 < x < 1.5"},
    "samplers": {"right": direct(1), "wrong": direct(0.94)},
    "lengths": [1000, 100_000],
    "replicates": 128,
    "tolerance": {"p": 0.0002},
}


@pytest.mark.parametrize("error", [0, 0.00285])
def test_a_loose_truth_neither_excuses_a_wrong_sampler_nor_blames_a_right_one(
    study, monkeypatch, error
):
    def loosened(*arguments):
        found = truth.find_truth(*arguments)
        return replace(found, values=found.values - error / 4, errors=found.errors + error)

    monkeypatch.setattr(summarise, "find_truth", loosened)
    result = run_quietly(study(**EVENT))
    right, wrong = (row for _, row in result.advice.iterrows())
    assert not right["doubts"]
    assert right["advised_length"] == pytest.approx(727_000, rel=5 * (2 / 128) ** 0.5)
    assert wrong["doubts"]
    assert wrong["error_bars"] != "trusted"
    assert (result.summary["bias_mcse"] >= error).all()
    assert result.summary["coverage"].iloc[-1:].isna().item() == bool(error)


@pytest.mark.parametrize(("given", "exact"), [(0.03, True), (0.02999, False)])
def test_a_given_truth_that_was_rounded_has_that_error(study, given, exact):
    small = {"lengths": 100, "truth": {"p": given}, "exact": exact}
    error = run_quietly(study(**EVENT | small)).truth["error"][0]
    assert abs(given - 0.0299933) - 1e-7 < error < 1e-5


def test_exact_false_computes_nothing(study, monkeypatch):
    monkeypatch.setattr(truth, "model_expectations", None)
    quantities = {"x": "x", "square": "x**2"}
    result = run_quietly(study(exact=False, quantities=quantities, truth={"x": 1}))
    assert result.truth["method"].tolist() == [
        "The study has exact: false.",
        "given in the study file",
    ]
    assert result.advice["reference"].tolist() == ["mean", "truth"]
    board = {
        "target": {"model": "chessboard", "constants": {"size": 4}},
        "samplers": {"flip": {"method": "flip"}},
    }
    assert run_quietly(study(exact=False, **board)).truth["truth"].isna().all()


def test_a_chain_that_sits_on_the_answer_is_not_perfect(study):
    stuck = {"walk": {"method": "random_walk", "scale": 1e12}}
    advice = run_quietly(study(samplers=stuck, start={"x": 1})).advice
    assert advice["doubts"].item() == "identical"


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_errors_scale_with_the_quantity(study, scale):
    quantities = {"plain": "x", "scaled": f"{scale} * x"}
    advice = run_quietly(study(quantities=quantities, truth={"plain": 1, "scaled": scale})).advice
    plain, scaled = advice[["rmse", "rmse_high", "coverage"]].to_numpy(float)
    np.testing.assert_allclose(scaled, plain * [scale, scale, 1], rtol=1e-6)
    assert not advice["doubts"].any()


def test_ordered_variables_get_their_truths_and_the_doubt_that_they_deserve(study):
    target = {"variables": {"x": {"size": 2, "ordered": True}}, "prior": {"x": "pareto(1, 1.5)"}}
    samplers = {"walk": {"method": "random_walk", "scale": 1}}
    quantities = {"least": "x[0]", "most": "x[1]"}
    result = run_quietly(study(target=target, samplers=samplers, quantities=quantities))
    assert result.truth["truth"].tolist() == pytest.approx([1.5, 4.5], rel=1e-6)
    assert "no_variance" in result.advice["doubts"][1]
