"""Divergences, depth and energy, in studies and in `sample`; and what burn-in costs."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from support import WALK, command, run_quietly

import mcmc
from mcmc.analysis.preview import preview, save_draws
from mcmc.files.draws import read_draws
from mcmc.report.answers import answers
from mcmc.report.section import read_section
from mcmc.report.view import View
from mcmc.runs.recording import RECORDED
from mcmc.study import parts
from mcmc.study.study import Study

NUTS = {"method": "nuts"}
DATA = {"y": [28, 8, -3, 7, -1, 1, 18, 12], "s": [15, 10, 16, 11, 9, 11, 10, 18]}
PRIOR = {"mu": "normal(0, 5)", "tau": "half_cauchy(5)"}
CENTRED = {
    "variables": {"theta": {"size": 8}},
    "data": DATA,
    "prior": PRIOR | {"theta": "normal(mu, tau)"},
    "likelihood": {"y": "normal(theta, s)"},
}
NON_CENTRED = CENTRED | {
    "variables": {"z": {"size": 8}},
    "prior": PRIOR | {"z": "normal(0, 1)"},
    "define": {"theta": "mu + tau * z"},
}
FUNNEL = {
    "log_density": "-v**2 / 18 - sum(x**2) * exp(-v) / 2 - 4.5 * v",
    "variables": {"v": {}, "x": {"size": 9}},
}


def density(formula, *names):
    return {"log_density": formula, "variables": list(names)}


RIDGE = density("-(x + y)**2 / 2 - 500 * (x - y)**2", "x", "y")
NORMAL = density("-x**2 / 2 - y**2 / 2", "x", "y")
STEEP = density("-x**20 - y**20", "x", "y")


def settings(target, sampler=NUTS, **changes):
    usual = {"target": target, "samplers": {"one": sampler}, "lengths": [100, 1000], "exact": False}
    return usual | {"replicates": 32} | changes


def judged(*arguments, **changes):
    """The result, its kinds of doubt, and its warnings."""
    result = run_quietly(settings(*arguments, **changes))
    return result, set(" ".join(result.advice["doubts"]).split()), " ".join(result.warnings)


def sampled(target, sampler=None, length=1000, **options):
    """The draws, and their warnings."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        draws = mcmc.sample(mcmc.Target(**target), sampler or mcmc.Nuts(), length, **options)
    return draws, " ".join(str(own.message) for own in caught)


@pytest.mark.parametrize("exact", [False, True])
def test_the_centred_schools_are_in_doubt(exact):
    result, kinds, said = judged(CENTRED, exact=exact)
    assert "divergences" in kinds
    assert "`target_acceptance: 0.95`" in said
    assert "mu + tau * z" in said
    assert "`scale`" not in said
    assert (result.advice["error_bars"] != "trusted").all()


def test_the_non_centred_schools_get_only_a_note_however_many_diverge():
    with warnings.catch_warnings(action="error"):
        result = mcmc.run_study(settings(NON_CENTRED, replicates=256))
    assert (result.advice["doubts"] == "").all()
    (note,) = result.warnings
    assert note.startswith("Note: one: ")
    assert "diverged" in note
    last = result.replicates.query("length == 1000 and quantity == 'mu'")
    assert result.summary["divergences"].iloc[-1] == pytest.approx(last["divergences"].mean())


@pytest.mark.parametrize(
    "sampler",
    [
        NUTS,
        {"method": "cycle", "of": [NUTS, WALK]},
        {"method": "mixture", "of": [NUTS, WALK]},
        {"method": "tempering", "temperatures": [1, 1.05], "sampler": NUTS},
    ],
    ids=lambda sampler: sampler["method"],
)
def test_the_funnel_is_in_doubt(sampler):
    kinds = judged(FUNNEL, sampler)[1]
    assert "divergences" in kinds
    assert "energy" in kinds or sampler["method"] == "tempering"  # a swap moves the energy too


def test_exact_values_clear_a_steep_side_if_they_cover_every_variable():
    firm = NUTS | {"target_acceptance": 0.8}
    assert "divergences" in judged(STEEP, firm)[1]
    assert "divergences" in judged(STEEP, firm, exact=True, quantities={"q": "x"})[1]
    _, kinds, said = judged(STEEP, firm, exact=True)
    assert not kinds
    assert "exact values bear the estimates out" in said


def test_a_wall_gets_a_note_and_an_undefined_density_a_doubt():
    result, kinds, said = judged(density("where(x > 0, -x**2 / 2 - y**2 / 2, -inf)", "x", "y"))
    assert result.summary["divergences"].min() > 0.2
    assert not kinds
    assert "`lower`" in said
    _, kinds, said = judged(density("log(x) - x", "x"))
    assert "divergences" in kinds
    assert "undefined" in said
    assert "`lower`" in said


def test_depth_is_a_doubt_only_if_mixing_is_poor():
    _, kinds, said = judged(RIDGE, NUTS | {"max_depth": 2, "metric": "diagonal"})
    assert "depth" in kinds
    assert "`max_depth: 10`, or `metric: dense`" in said
    _, kinds, said = judged(NORMAL, NUTS | {"max_depth": 1})
    assert not kinds
    assert "still mix well" in said


def test_antithetic_draws_are_trusted_and_their_length_is_right():
    changes = {"exact": True, "replicates": 512, "quantities": {"q": "sum(x)"}}
    target = {"log_density": "-sum(x**2) / 2", "variables": {"x": {"size": 20}}}
    result, _, said = judged(target, **changes, truth={"q": 0}, tolerance={"q": 0.06})
    row = result.advice.iloc[0]
    assert not said
    assert result.summary["ess"].iloc[-1] > 1000
    assert row["error_bars"] == "trusted"
    assert row["advised_basis"] == "extrapolated"
    fresh = judged(target, **changes, truth={"q": 0}, seed=2, lengths=int(row["advised_length"]))
    assert fresh[0].advice["rmse"].iloc[0] == pytest.approx(0.06, rel=4.5 / 512**0.5)


def test_a_slow_walk_is_sent_to_nuts_and_cannot_diverge():
    result, kinds, said = judged(RIDGE, WALK | {"scale": 0.01})
    assert kinds
    assert "`nuts`" in said
    for table in (result.replicates, result.summary):
        assert table.columns[-1] == "divergences"
        assert table["divergences"].isna().all()


def test_costs_count_gradients_and_burn_in():
    samplers = {"hmc": {"method": "hmc", "steps": 4}, "walk": WALK}
    own = settings(NORMAL, samplers=samplers, burn_in=500, tolerance={"x": 0.2}, exact=True)
    result = run_quietly(own)
    hmc, walk = (row for _, row in result.advice.query("quantity == 'x'").iterrows())
    assert (walk["evaluations"], walk["burn_in_evaluations"]) == (1000, 500)
    assert hmc["evaluations"] == pytest.approx(4000, rel=0.02)
    assert hmc["burn_in_evaluations"] == pytest.approx(2000, rel=0.05)
    assert hmc["burn_in_seconds"] > 0
    assert walk["advised_evaluations"] == 500 + walk["advised_length"]
    assert hmc["advised_length"] < walk["advised_length"]
    said = answers(View(Study(own), result))
    (ranking,) = said["Which sampler?"]
    assert "the density or its gradient" in ranking
    assert "walk 500 evaluations" in ranking
    assert "With burn-in counted, walk meets the tolerance for least" in ranking
    assert said["How long?"][0].startswith("walk")


def test_a_part_without_the_newer_fields_opens(tmp_path):
    (cell,) = Study(settings(NORMAL, WALK)).cells
    part = parts.simulate(cell, 0, 3)
    parts.save(path := tmp_path / "job.npz", [part])
    arrays = dict(np.load(path))
    index = arrays["index"].tobytes().replace(b"burn_in_seconds", b"another_key")
    older = {name: arrays[name] for name in list(arrays)[1:8]}
    np.savez(path, index=np.frombuffer(index, np.uint8), **older)
    (opened,) = parts.load(path, {cell.key})
    estimates = opened.outcome.estimates
    np.testing.assert_array_equal(estimates.estimate, part.outcome.estimates.estimate)
    assert np.isnan(estimates.burn_in_evaluations).all()


def test_saved_draws_keep_the_divergences_of_the_rows_that_are_dropped(tmp_path):
    mixture = {"method": "mixture", "of": [NUTS, WALK]}
    (cell,) = Study(settings(STEEP, mixture, lengths=3001)).cells
    draws = preview(cell)
    save_draws(tmp_path / "draws.csv", cell, draws)
    read = read_draws([tmp_path / "draws.csv"])
    every_step = draws.statistics[:, :3000, RECORDED.index("diverging")] > 0
    assert read.names == ["x", "y"]
    assert every_step.any()
    np.testing.assert_array_equal(read.statistics["divergent"], every_step.reshape(4, -1, 4).any(2))


def test_a_sweep_of_target_acceptance_reaches_the_report(study, tmp_path):
    sweep = {"samplers.one.target_acceptance": [0.6, 0.99]}
    path = study(**settings(CENTRED, sweep=sweep, lengths=[200, 2000], burn_in=1000))
    assert "trajectories diverge" in command("mcmc", "run", path, "--cores", 1, cwd=tmp_path)
    folder = tmp_path / "results" / path.stem
    cells = mcmc.load_result(folder).replicates.groupby("samplers.one.target_acceptance")
    assert cells["divergences"].median()[0.6] > cells["divergences"].median()[0.99]
    figures = {own.get("name"): own.get("caption") for own in read_section(folder)["blocks"]}
    assert "Half of them have tau below" in figures["divergences"]
    assert "diverged" in figures["sweep"]
    assert pd.read_csv(folder / "draws.csv")["energy__"].notna().all()


@pytest.mark.parametrize("seed", range(3))
def test_sample_warns_by_the_same_rules(seed):
    assert "Trajectories diverge" in sampled(CENTRED, seed=seed)[1]
    assert "E-BFMI" in sampled(FUNNEL, seed=seed)[1]
    assert (
        "`max_depth: 10`" in sampled(RIDGE, mcmc.Nuts(max_depth=2, metric="diagonal"), seed=seed)[1]
    )
    assert not sampled(NON_CENTRED, seed=seed)[1]
    draws, said = sampled(density("-x**20", "x"), mcmc.Nuts(target_acceptance=0.8), seed=seed)
    assert draws.divergences.min() > 0.01
    assert "diverged" in repr(draws)
    assert not said


def test_sample_names_a_step_that_is_too_long():
    assert "lower `step_size`" in sampled(NORMAL, mcmc.Nuts(step_size=50), burn_in=0, seed=1)[1]


def test_sample_statistics_survive_extending_thinning_and_pickling():
    arviz = pytest.importorskip("arviz")
    whole = sampled(CENTRED, length=600, chains=33, seed=1)[0]
    stats = whole.to_arviz()["sample_stats"]
    np.testing.assert_allclose(stats["diverging"].mean("draw"), whole.divergences)
    np.testing.assert_allclose(stats["lp"], mcmc.Target(**CENTRED).log_density(whole.values))
    assert stats["tree_depth"].dtype == stats["n_steps"].dtype == int
    assert np.shape(arviz.bfmi(stats["energy"].values)) == (33,)

    with warnings.catch_warnings(action="ignore", category=mcmc.McmcWarning):
        extended = sampled(CENTRED, length=250, chains=33, seed=1)[0].extend(350)
    again = pickle.loads(pickle.dumps(extended))
    assert again.to_arviz()["sample_stats"].equals(stats)
    np.testing.assert_array_equal(again.divergences, whole.divergences)

    thin = sampled(CENTRED, length=100, thin=6, chains=8, seed=1)[0]
    flags = thin.to_arviz()["sample_stats"]["diverging"].values.sum(axis=1)
    counts = np.round(600 * thin.divergences)
    assert ((counts / 6 <= flags) & (flags <= counts)).all()
    assert flags.sum() > counts.sum() / 2


def test_the_log_density_is_that_of_the_draw_whichever_sampler_moved_last():
    pytest.importorskip("arviz")
    draws = sampled(NORMAL, mcmc.Mixture(of=[mcmc.Mala(), mcmc.RandomWalk()]), 50, seed=1)[0]
    stats = draws.to_arviz()["sample_stats"]
    np.testing.assert_allclose(stats["lp"], -(draws.values**2).sum(axis=2) / 2)
    assert "tree_depth" not in stats
    assert np.isnan(sampled(NORMAL, mcmc.RandomWalk(), 5, seed=1)[0].divergences).all()
