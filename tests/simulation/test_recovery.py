"""Studies on simulated data, against conjugate models whose answers are known."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import run_quietly, z_score

import mcmc
from mcmc.analysis.result import save_result
from mcmc.simulation.intervals import INTERVAL, _of_sorted
from mcmc.study import parts
from mcmc.study.study import Study

POSTERIOR = "normal(sum(y) / (len(y) + 1), 1 / sqrt(len(y) + 1))"
EXACT = {"method": "direct", "distribution": {"effect": POSTERIOR}}
NORMAL = {
    "target": {
        "constants": {"n": 20},
        "prior": {"effect": "normal(0, 1)"},
        "likelihood": {"y": "normal(effect, 1)"},
    },
    "simulate": {"rows": "n"},
    "samplers": {"exact": EXACT},
    "lengths": [1000],
    "replicates": 256,
}
GIVEN = {"rows": "n", "values": {"effect": 0.3}}


def row_of(result, quantity="effect", **keys):
    rows = result.recovery
    for key, value in ({"quantity": quantity} | keys).items():
        rows = rows[rows[key] == value]
    (_, row), *others = rows.iterrows()
    assert not others
    return row


def column(result, name, quantity="effect", sampler=None):
    fits = result.fits[result.fits["quantity"] == quantity]
    return (fits[fits["sampler"] == sampler] if sampler else fits)[name].to_numpy()


def known_measures(n, effect=0.3, noise=1.0):
    mean, sd = n * effect / (n + 1), noise * np.sqrt(n) / (n + 1)
    half, law = stats.norm.ppf(0.975) / np.sqrt(n + 1), stats.norm(mean, sd)
    return {
        "bias": mean - effect,
        "rmse": np.hypot(mean - effect, sd),
        "coverage": law.cdf(effect + half) - law.cdf(effect - half),
        "width": 2 * half,
        "power": law.sf(half) + law.cdf(-half),
    }


def test_the_measures_of_a_sweep_over_rows_are_those_of_theory():
    changes = {"samplers": {"nuts": {"method": "nuts"}}, "burn_in": 200, "lengths": [4000]}
    sweep = {"target.constants.n": [20, 80]}
    result = run_quietly(NORMAL | changes | {"simulate": GIVEN, "sweep": sweep, "replicates": 512})
    assert not result.warnings
    assert result.posterior is None
    assert list(result.recovery["calibrated"]) == ["", ""]
    for n in (20, 80):
        row = row_of(result, **{"target.constants.n": n})
        for name, value in known_measures(n).items():
            assert abs(row[name] - value) < 4.5 * row[f"{name}_mcse"], name


def test_a_wrong_likelihood_shows_its_cost_and_true_values_can_be_swept():
    simulate = GIVEN | {"likelihood": {"y": "normal(effect, 2)"}}
    sweep = {"simulate.values.effect": [0, "10 / n"]}
    result = run_quietly(NORMAL | {"simulate": simulate, "sweep": sweep, "replicates": 1024})
    for (_, row), effect in zip(result.recovery.iterrows(), (0, 0.5), strict=True):
        for name in ("rmse", "coverage", "power"):
            wanted = known_measures(20, effect, noise=2)[name]
            assert abs(row[name] - wanted) < 4.5 * row[f"{name}_mcse"], name


def test_the_other_tables_hold_monte_carlo_error_alone():
    result = run_quietly(NORMAL | {"lengths": [100, 1000], "tolerance": {"effect": 0.002}})
    assert not result.warnings
    summary, (_, advice) = result.summary, next(result.advice.iterrows())
    assert np.allclose(summary["rmse"], np.sqrt(1 / 21 / summary["length"]), rtol=0.05)
    assert np.allclose(summary["ess"], summary["length"], rtol=0.1)
    assert summary[["truth", "bias", "coverage"]].isna().all(axis=None)
    assert result.truth["truth"].isna().all()
    assert result.rates["slope"].item() == pytest.approx(-0.5, abs=0.03)
    assert advice["advised_length"] == pytest.approx(1 / 21 / 0.002**2, rel=0.08)
    assert advice["ess_per_evaluation"] == pytest.approx(1, rel=0.08)


def exact_sampler(generator, target, length):
    y = target.data["y"]
    return generator.normal(y.sum() / (len(y) + 1), (len(y) + 1) ** -0.5, length)


def test_every_sampler_fits_the_same_data_in_lanes_or_alone():
    walk = {"method": "random_walk", "scale": 0.5}
    samplers = {
        "exact": EXACT,
        "own": {"method": "python", "function": exact_sampler},
        "inverse": {
            "method": "metropolis_hastings",
            "proposal": {"effect": "normal(mean(y), 0.4)"},
        },
        "gibbs": {"method": "gibbs", "conditionals": {"effect": POSTERIOR}},
        "importance": {"method": "importance", "proposal": {"effect": "normal(mean(y), 0.4)"}},
        "reweighted": walk | {"reweight_from": {"width": 1.2}},
        "tempering": {"method": "tempering", "temperatures": [1, 4], "sampler": walk},
    }
    target = NORMAL["target"] | {"constants": {"n": 20, "width": 1}}
    target["likelihood"] = {"y": "normal(effect, width)"}
    changes = {"quantities": {"effect": "effect", "total": "sum(y)"}, "burn_in": 100}
    result = run_quietly(
        NORMAL | changes | {"target": target, "samplers": samplers, "replicates": 40}
    )
    assert not result.warnings
    totals = column(result, "true_value", "total", "exact")
    assert len(set(totals)) == 40
    for sampler in samplers:
        assert np.allclose(column(result, "estimate", "total", sampler), totals, rtol=1e-12)
        estimate, se, low = (column(result, c, sampler=sampler) for c in ("estimate", "se", "low"))
        assert 0.3 < np.mean(((estimate - totals / 21) / se) ** 2) < 2.5, sampler
        assert abs(z_score(low - totals / 21, -1.96 / np.sqrt(21))) < 5, sampler


def test_replicates_do_not_depend_on_how_they_are_cut_and_are_stored_whole(tmp_path):
    nuts = {"samplers": {"nuts": {"method": "nuts"}}, "burn_in": 50, "lengths": [20, 60]}
    (cell,) = Study(NORMAL | nuts | {"replicates": 40}).cells
    whole = parts.simulate(cell, 0, 40).outcome
    parts.save(tmp_path / "a.npz", [parts.simulate(cell, a, b) for a, b in [(0, 3), (2, 45)]])
    joined = parts.assemble(cell, parts.load(tmp_path / "a.npz", {cell.key})).outcome
    np.testing.assert_equal(joined.fits, whole.fits)
    np.testing.assert_equal(joined.estimates.arrays(), whole.estimates.arrays())


def test_a_cell_is_run_again_only_if_its_data_sets_change():
    def key(**changes):
        return Study(NORMAL | changes).cells[0].key

    others = [GIVEN, {"rows": 21}, {"rows": 20, "likelihood": {"y": "normal(effect, 2)"}}]
    assert len({key(), *(key(simulate=own) for own in others)}) == 4
    assert key() == key(simulate={"rows": 20}, replicates=10, title="Another")


def test_the_tables_are_saved_and_opened(tmp_path):
    result = run_quietly(NORMAL | {"replicates": 12, "lengths": [200]})
    save_result(tmp_path, result, {})
    opened = mcmc.load_result(tmp_path)
    pd.testing.assert_frame_equal(opened.recovery, result.recovery, check_dtype=False)
    pd.testing.assert_frame_equal(opened.fits, result.fits, check_dtype=False)
    assert list(result.recovery["calibrated"]) == ["unclear"] * 2


def test_a_data_set_that_cannot_be_drawn_is_counted():
    target = NORMAL["target"] | {"likelihood": {"y": "normal(0, effect + 1)"}}
    target["define"] = {"unused": "effect"}
    walk = {"walk": {"method": "direct", "distribution": {"effect": "uniform(0, 1)"}}}
    result = run_quietly(NORMAL | {"target": target, "samplers": walk, "lengths": [32]})
    row = row_of(result)
    assert abs(row["failed"] - 256 * stats.norm.cdf(-1)) < 4.5 * np.sqrt(256 * 0.16 * 0.84)
    assert (
        np.isnan(column(result, "estimate")).sum() == row["failed"] == result.summary["failed"][0]
    )
    assert f"{row['failed']} of 256 replicates failed" in result.warnings[0]
    assert "no data could be drawn: target.likelihood.y" in result.warnings[0]


def test_fits_that_diverge_are_counted_and_kept():
    nuts = {"nuts": {"method": "nuts", "step_size": 30, "metric": "diagonal"}}
    result = run_quietly(
        NORMAL | {"samplers": nuts, "burn_in": 0, "lengths": [50], "replicates": 20}
    )
    row = row_of(result)
    assert (row["diverged"], row["failed"]) == (20, 0)
    assert "20 of 20 fits had a divergence" in " ".join(result.warnings)


def test_samplers_that_disagree_on_the_same_data_are_doubted():
    wrong = {"method": "direct", "distribution": {"effect": "normal(1.2 * mean(y), 0.2)"}}
    result = run_quietly(NORMAL | {"simulate": GIVEN, "samplers": {"exact": EXACT, "wrong": wrong}})
    assert list(result.advice["doubts"]) == ["conflict"] * 2


def test_a_start_that_is_still_felt_is_doubted():
    changes = {"samplers": {"walk": {"method": "random_walk", "scale": 0.5}}, "replicates": 32}
    study = NORMAL | changes | {"simulate": GIVEN, "lengths": [10_000], "start": {"effect": 6}}
    assert run_quietly(study).advice["doubts"].item() == "drift"
    assert run_quietly(study | {"burn_in": 200}).advice["doubts"].item() == ""


def test_a_python_target_and_a_python_quantity_get_their_own_data():
    def log_density(x, y):
        return -(x[0] ** 2 + np.sum((y - x[0]) ** 2)) / 2

    def error(x, y):
        return x[0] - y.sum() / 21

    study = {
        "target": {"variables": ["effect"], "python": log_density},
        "simulate": GIVEN | {"rows": 20, "likelihood": {"y": "normal(effect, 1)"}},
        "quantities": {"error": error, "effect": "effect"},
        "samplers": {"walk": {"method": "random_walk", "scale": 0.5}},
    }
    result = run_quietly(study | {"burn_in": 100, "lengths": [2000], "replicates": 12})
    assert np.abs(column(result, "estimate", "error") / column(result, "se", "error")).max() < 5
    exact = run_quietly(NORMAL | {"simulate": GIVEN, "replicates": 12})
    means = 0.3 - column(result, "true_value", "error")
    assert np.abs((column(exact, "estimate") - means) / column(exact, "se")).max() < 5


def test_the_target_of_a_python_sampler_keeps_its_own_data():
    targets = []

    def keeping(generator, target, length):
        targets.append(target)
        return exact_sampler(generator, target, length)

    run_quietly(
        NORMAL | {"samplers": {"own": {"method": "python", "function": keeping}}, "replicates": 3}
    )
    assert len({target.data["y"][0] for target in targets}) == 3
    for target in targets:
        y = target.data["y"]
        wanted = stats.norm.logpdf(0.5) + stats.norm.logpdf(y, 0.5).sum()
        assert target.log_density([0.5]) == pytest.approx(wanted, rel=1e-12)
        assert target.gradient([0.5]) == pytest.approx([y.sum() - 21 * 0.5], rel=1e-12)


def test_a_long_run_has_the_intervals_of_a_short_one(monkeypatch):
    study = NORMAL | {
        "quantities": {"effect": "effect", "k": "floor(8 * effect)"},
        "replicates": 32,
    }
    on_tape = run_quietly(study)
    monkeypatch.setattr("mcmc.simulation.intervals._TAPE_ROWS", 0)
    in_histograms = run_quietly(study)
    for name, end in product(("effect", "k"), ("low", "high")):
        gaps = column(on_tape, end, name) - column(in_histograms, end, name)
        assert np.abs(gaps).max() < 0.005  # the standard error of an end is 0.018


def test_the_data_of_a_target_can_be_read_but_not_changed():
    data = {"y": [1.0, 2.0], "site": ["north", "south"]}
    target = mcmc.Target(prior={"m": "normal(0, 1)"}, likelihood={"y": "normal(m, 1)"}, data=data)
    assert {name: list(own) for name, own in target.data.items()} == data
    assert "z" not in target.data
    with pytest.raises(ValueError, match="read-only"):
        target.data["y"][0] = 3
    study = NORMAL | {"target": target, "simulate": {}, "replicates": 10}
    fits = run_quietly(study | {"samplers": {"s": {"method": "slice"}}, "lengths": [10]}).fits
    assert fits["true_value"].nunique() == 20


@pytest.mark.parametrize("length", [1, 2, 19, 20, 21, 1000])
def test_the_ends_of_an_interval_are_numpys(length):
    draws = np.sort(np.random.default_rng(1).normal(size=(4, 1, length)) * 9)
    draws[1], draws[2, 0, -1] = np.floor(draws[1]), np.nan
    for share in INTERVAL:
        expected = np.quantile(draws, share, axis=2, method="hazen")
        expected[1] = np.quantile(draws[1], share, method="inverted_cdf")
        np.testing.assert_allclose(_of_sorted(draws, length * share), expected, rtol=1e-13)
