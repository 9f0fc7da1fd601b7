import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import WALK, run_quietly, z_score

import mcmc
from mcmc.analysis.result import TABLES, save_result

DIRECT = {"method": "direct", "distribution": {"x": "normal(1, 1)"}}


def test_the_columns_are_the_documented_ones(study):
    result = run_quietly(study(sweep={"samplers.walk.scale": [1, 2]}))
    keys = ["sampler", "samplers.walk.scale", "burn_in", "length", "quantity"]
    shares = ["acceptance", "divergences"]
    assert list(result.replicates) == [*keys, "replicate", "estimate", "se", *shares]
    measures = ["variance", "bias", "rmse", "mean_abs_error", "coverage"]
    with_errors = [name + end for name in measures for end in ("", "_mcse")]
    counts = ["replicates", "failed", "truth", "mean"]
    assert list(result.summary) == [*keys, *counts, *with_errors, "ess", *shares]
    assert {"slope", "slope_low", "slope_high", "intercept"} < set(result.rates)


def test_measures_and_their_errors_for_independent_normal_draws(study):
    runs, n = 4000, 640
    result = run_quietly(study(samplers={"direct": DIRECT}, lengths=[40, 160, n], replicates=runs))
    row, sd = result.summary.iloc[-1], n**-0.5
    for name, (value, spread) in {
        "variance": (sd**2, 2**0.5 * sd**2),
        "bias": (0, sd),
        "rmse": (sd, sd / 2**0.5),
        "mean_abs_error": (sd * (2 / np.pi) ** 0.5, sd * (1 - 2 / np.pi) ** 0.5),
        "coverage": (0.95, (0.95 * 0.05) ** 0.5),
    }.items():
        assert row[f"{name}_mcse"] == pytest.approx(spread / runs**0.5, rel=0.2)
        assert abs(row[name] - value) < 5 * row[f"{name}_mcse"]
    assert row["ess"] == pytest.approx(n, rel=5 * (2 / runs) ** 0.5)
    own = result.replicates.query("length == @n")
    assert row["coverage"] == np.mean(
        abs(own["estimate"] - 1) <= stats.t(31).ppf(0.975) * own["se"]
    )
    rate = result.rates.iloc[0]
    assert abs(rate["slope"] + 0.5) < 1.25 * (rate["slope_high"] - rate["slope_low"]) < 0.05


def test_additions_and_order_leave_the_existing_estimates_alone(study):
    before = run_quietly(study()).replicates
    samplers = {"a": DIRECT, "walk": WALK, "z": {"method": "slice"}}
    changes = {
        "lengths": [50, 100, 1000, 3000],
        "replicates": 70,
        "quantities": {"a": "x**2", "x": "x"},
    }
    sweep = {"samplers.walk.scale": [1, 2.4]}
    after = run_quietly(
        study(name="other.yaml", samplers=samplers, sweep=sweep, **changes)
    ).replicates
    assert len(before.merge(after)) == len(before)
    assert not set(before["estimate"]) & set(run_quietly(study(seed=5)).replicates["estimate"])


def test_a_variable_is_estimated_alike_however_it_is_asked_for(study):
    target = {"variables": ["a", "b"], "log_density": "-a**2 - (b - 5)**2"}

    def means(**quantities):
        summary = run_quietly(study(target=target, quantities=quantities)).summary
        return summary.groupby("quantity")["mean"].last().tolist()

    a, b = means(p="1 * a", q="1 * b")
    assert means(p="a", q="b") == [a, b]
    assert means(p="b", q="a") == [b, a]


def test_some_failures_are_counted_and_shown(study):
    target = {"variables": ["x"], "log_density": "-x**2 / 2 + 0 * log(x + 10)"}
    with pytest.warns(mcmc.McmcWarning) as caught:
        result = mcmc.run_study(study(target=target, start={"x": 0}, replicates=200))
    short, long = result.summary["failed"]
    assert 0 < short < long < 200
    assert any(f"{long} of 200 replicates failed" in str(warning.message) for warning in caught)
    assert result.replicates["estimate"].isna().sum() == short + long
    assert result.summary["mean"].notna().all()


def test_all_failing_is_an_error(study):
    target = {"variables": ["x"], "log_density": "log(x) - x"}
    with pytest.raises(mcmc.SamplingError, match=r"walk: every replicate failed.*lower and upper"):
        mcmc.run_study(study(target=target, start={"x": 1}))


def test_one_replicate_one_length_and_a_truth_of_zero(study):
    result = run_quietly(study(quantities={"zero": "x - 1"}, replicates=1, lengths=1))
    row = result.summary.iloc[0]
    assert row["truth"] == 0
    assert row["rmse"] == abs(row["mean"])
    assert row[["variance", "coverage", "ess"]].isna().all()
    assert result.rates["slope"].isna().all()


@pytest.mark.parametrize(
    ("target", "sampler", "reason"),
    [
        ({"variables": {"z": {"size": 4}}, "log_density": "-sum(z**4)"}, WALK, "dimension"),
        ({"model": "chessboard", "constants": {"size": 64}}, {"method": "flip"}, "size of 25"),
    ],
)
def test_without_a_truth_the_rest_still_works(study, target, sampler, reason):
    result = run_quietly(study(target=target, samplers={"one": sampler}))
    assert result.summary[["truth", "bias", "coverage"]].isna().all(axis=None)
    assert result.summary[["mean", "variance", "ess"]].notna().all(axis=None)
    assert reason in result.truth["method"][0]


def test_a_wrong_given_truth_is_questioned(study):
    assert "is not the computed 1" in run_quietly(study(truth={"x": 2})).warnings[0]


def test_theory_agrees_with_the_runs(study):
    result = run_quietly(study(replicates=2000, lengths=2000))
    theory, runs = result.truth.iloc[0], result.replicates
    assert theory["acceptance"] == pytest.approx(2 / np.pi * np.arctan(2 / 2.4), abs=1e-4)
    assert abs(z_score(runs["acceptance"], theory["acceptance"])) < 5
    assert abs(z_score(2000 * (runs["estimate"] - 1) ** 2, theory["correlation_time"])) < 5


def test_results_are_safe_in_a_spreadsheet_and_read_back_exactly(study, tmp_path):
    result = run_quietly(study(samplers={"=1+1": WALK, "NA": WALK}, quantities={'@x, "é"': "x"}))
    save_result(tmp_path / "out", result, {})
    assert "\n'=1+1,100,100,\"'@x" in (tmp_path / "out" / "summary.csv").read_text()
    loaded = mcmc.load_result(tmp_path / "out")
    for name in TABLES:
        pd.testing.assert_frame_equal(
            getattr(loaded, name), getattr(result, name), check_dtype=False, check_exact=True
        )


STORED = Path(__file__).with_name("format_1")


def test_results_stored_in_format_1_open_whole():
    result = mcmc.load_result(STORED)
    for name in TABLES:
        plain = pd.read_csv(STORED / f"{name}.csv", float_precision="round_trip")
        assert getattr(result, name).shape == plain.shape
        numbers = plain.select_dtypes("number").dropna(axis=1, how="all")
        np.testing.assert_allclose(getattr(result, name)[numbers.columns], numbers, rtol=1e-14)
    assert "too few" in result.warnings[0]


def test_the_study_stored_in_format_1_still_gives_its_numbers():
    stored, fresh = mcmc.load_result(STORED), run_quietly(STORED / "study.yaml")
    np.testing.assert_allclose(
        fresh.replicates["estimate"], stored.replicates["estimate"], rtol=1e-9
    )


def test_a_later_format_asks_for_an_upgrade(tmp_path):
    shutil.copytree(STORED, tmp_path / "later")
    (tmp_path / "later" / "provenance.json").write_text(json.dumps({"format": 99}))
    with pytest.raises(mcmc.InputError, match=r"format 99.*Upgrade"):
        mcmc.load_result(tmp_path / "later")
