"""What the gradient samplers promise besides their laws, which test_laws.py checks."""

import hashlib
import math
import os
import platform
import subprocess
import sys

import numpy as np
import pytest
from scipy import linalg
from support import STUDY, z_score

import mcmc
from mcmc import Barker, Cycle, Hmc, Mala, Mixture, Nuts, RandomWalk, Slice, Tempering
from mcmc.engine import memory
from mcmc.engine.loop import Tape, record
from mcmc.engine.memory import view
from mcmc.runs.block import Block, started_site
from mcmc.runs.recipe import Recipe
from mcmc.runs.recording import RECORDED
from mcmc.samplers.gradient import base
from mcmc.samplers.gradient.learning import Syllabus
from mcmc.samplers.gradient.window import window_ends
from mcmc.study.study import Study

KINDS = [Nuts, Hmc, Mala, Barker]
NORMAL = mcmc.Target("-sum(z**2) / 2", {"z": {"size": 3}})
FUNNEL = mcmc.Target("-v**2 / 18 - sum(z**2) * exp(-v) / 2 - 2 * v", {"v": {}, "z": {"size": 4}})
# Some replicates take a dense metric for it, and some a diagonal one.
SKEWED = ("3 * log(s) - s - (x - 0.2 * s)**2 / 2", {"s": {"lower": 0}, "x": {}})
MIXED = mcmc.Target(
    "binomial_logpdf(k, 6, p)",
    {"k": {"lower": 0, "upper": 6, "integer": True}, "p": {"lower": 0, "upper": 1}},
)


def block(target, sampler, burn_in=200, replicates=range(32)):
    return Block(Recipe(target._model, sampler, {}, burn_in, 1), 1, replicates)


def recorded(chains, length):
    """(draw, row, replicate) of the points, and name -> (draw, replicate) of the statistics."""
    sources = (
        chains.chain.point,
        chains.transitions.latest,
        memory.as_rows(chains.chain.log_density),
    )
    tapes = [
        Tape(s, len(view(s)), memory.rows(length * len(view(s))), memory.array([0]))
        for s in sources
    ]
    chains.observe(*map(record.bind, tapes), chains.transitions.clearing())
    chains.advance(length)
    points, *rows = (view(t.rows).reshape(length, -1, 32)[..., : chains.site.width] for t in tapes)
    return points, dict(zip(RECORDED, np.hstack(rows).swapaxes(0, 1), strict=True))


@pytest.fixture
def metrics(monkeypatch):
    """Those of the samplers that get bound."""
    found, bind = [], Syllabus.bind
    monkeypatch.setattr(
        Syllabus,
        "bind",
        lambda self, metric, *rest: found.append(metric) or bind(self, metric, *rest),
    )
    return found


@pytest.mark.parametrize("sampler", [*(kind() for kind in KINDS), Mixture(of=[Nuts(), Slice()])])
def test_a_replicate_does_not_depend_on_its_lane_or_its_neighbours(sampler, metrics):
    target = mcmc.Target(*SKEWED)
    points, statistics = recorded(block(target, sampler), 50)
    assert 0 < view(metrics[0].dense).sum() < 32
    for some in (range(1), range(5, 6), range(9, 12), range(20, 32)):
        own_points, own = recorded(block(target, sampler, replicates=some), 50)
        assert own_points.tobytes() == points[..., some].tobytes()
        for name, values in own.items():
            np.testing.assert_array_equal(values, statistics[name][:, some])


def test_the_kernels_for_a_few_lanes_give_the_same_draws():
    target = mcmc.Target("-sum(z**2) / 2 + sum(z)**2 / 41", {"z": {"size": 20}})
    few, many = (mcmc.sample(target, Nuts(), 50, chains=n, burn_in=200, seed=1) for n in (8, 9))
    assert few.values.tobytes() == many.values[:8].tobytes()


@pytest.mark.parametrize("kind", [Nuts, Hmc])
@pytest.mark.parametrize("period", [1, 8])
def test_running_ahead_changes_no_draw_and_no_count(kind, period, monkeypatch):
    def outcome():
        chains = block(FUNNEL, kind())
        points, counts = recorded(chains, 100)[0], chains.transitions
        assert counts.divergent.any()
        work = view(chains.chain.ledger.evaluations), chains.burn_in_evaluations
        return [
            x.tobytes() for x in (points, *work, chains.acceptance, counts.divergent, counts.bfmi)
        ]

    ahead = base.running_ahead
    monkeypatch.setattr(base, "running_ahead", lambda *given: ahead(*given[:-1], period))
    first = outcome()
    monkeypatch.setattr(kind, "_runs_ahead", False)
    assert outcome() == first


@pytest.mark.parametrize("kind", KINDS)
def test_100_draws_and_100_more_are_200(kind):
    whole = mcmc.sample(NORMAL, kind(), 200, chains=35, seed=1)
    parts = mcmc.sample(NORMAL, kind(), 100, chains=35, seed=1).extend(100)
    assert parts.values.tobytes() == whole.values.tobytes()
    assert parts.acceptance.tobytes() == whole.acceptance.tobytes()


@pytest.mark.skipif(platform.machine() != "x86_64", reason="names an x86 CPU")
def test_a_cpu_with_no_wide_vectors_gives_the_same_draws():
    draw = f"mcmc.sample(mcmc.Target(*{SKEWED}), mcmc.Nuts(), 50, chains=35, burn_in=150, seed=1)"
    digest = f"hashlib.sha256({draw}.values.tobytes()).hexdigest()"
    printed = subprocess.check_output(
        [sys.executable, "-c", f"import hashlib, mcmc; print({digest})"],
        env=os.environ | {"NUMBA_CPU_NAME": "x86-64", "NUMBA_CPU_FEATURES": ""},
        text=True,
    )
    assert printed.strip() == eval(digest, {"hashlib": hashlib, "mcmc": mcmc})


def test_the_counts_are_those_of_the_draws_that_were_delivered():
    chains = block(FUNNEL, Nuts(max_depth=4))
    points, rows = recorded(chains, 300)
    counts, energy = chains.transitions, rows["energy"]
    assert (counts.count == 300).all()
    assert (counts.divergent == rows["diverging"].sum(axis=0)).all()
    assert (view(chains.chain.ledger.evaluations) == rows["n_steps"].sum(axis=0)).all()
    assert counts.saturated.any()
    assert (counts.saturated <= (rows["tree_depth"] == 4).sum(axis=0)).all()
    assert (2 ** rows["tree_depth"] - 1 <= rows["n_steps"]).all()
    assert (rows["n_steps"] <= np.minimum(15, 2 ** (rows["tree_depth"] + 1) - 1)).all()
    assert (rows["step_size"] == rows["step_size"][0]).all()
    assert (chains.burn_in_evaluations > 200).all()
    np.testing.assert_allclose(chains.acceptance, rows["acceptance_rate"].mean(axis=0))
    np.testing.assert_allclose(counts.bfmi, (np.diff(energy.T) ** 2).mean(1) / energy.var(0))
    np.testing.assert_allclose(rows["lp"], FUNNEL.log_density(points.swapaxes(1, 2)))


@pytest.mark.parametrize("kind", [Nuts, Hmc, Mala])
def test_the_energy_is_that_of_the_state_that_was_chosen(kind):
    rows = recorded(block(NORMAL, kind()), 500)[1]
    kinetic = rows["energy"] + rows["lp"]
    assert kinetic.min() >= 0
    assert abs(z_score(kinetic.mean(axis=0), 1.5)) < 5


def test_only_gradient_samplers_and_only_cold_copies_report():
    assert block(NORMAL, RandomWalk()).transitions is None
    chains = block(NORMAL, Tempering(temperatures=[1, 2, 4], sampler=Mala()))
    chains.advance(10)
    assert (chains.transitions.count == 10).all()
    assert (view(chains.chain.ledger.evaluations) >= 30).all()
    chains = block(NORMAL, Mixture(of=[Nuts(), RandomWalk()]))
    chosen = ~np.isnan(recorded(chains, 50)[1]["diverging"])
    assert (chains.transitions.count == chosen.sum(axis=0)).all()
    assert not chosen.all()


@pytest.mark.parametrize("kind", KINDS)
def test_a_forgotten_bound_fails_no_replicate_and_is_counted(kind):
    chains = block(mcmc.Target("log(x) - x", ["x"]), kind())
    points = recorded(chains, 500)[0]
    assert not chains.failures
    assert abs(z_score(points.mean(axis=(0, 1)), 2)) < 5
    assert chains.transitions.undefined.sum() > 0.5 * chains.transitions.divergent.sum() > 50


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("wanted", [0.5, 0.95])
def test_the_acceptance_is_the_one_asked_for(kind, wanted):
    draws = mcmc.sample(NORMAL, kind(target_acceptance=wanted), 500, chains=32, seed=1)
    assert abs(draws.acceptance.mean() - wanted) < 0.1 * (1 - wanted) + 0.01


def test_a_funnel_raises_the_acceptance_unless_one_was_asked_for():
    neck = mcmc.Target(
        "-v**2 / 2 - (x - 30 * y)**2 * exp(4 * v) / 2 + 2 * v - y**2", ["v", "x", "y"]
    )
    wary, firm = (block(neck, Nuts(target_acceptance=wanted), 1000) for wanted in (None, 0.8))
    wary.advance(300)
    firm.advance(300)
    assert np.median(firm.acceptance) < 0.87 < np.median(wary.acceptance)
    assert wary.transitions.divergent.sum() < firm.transitions.divergent.sum()
    assert abs(mcmc.sample(NORMAL, Nuts(), 300, chains=32, seed=1).acceptance.mean() - 0.8) < 0.02


def test_a_fixed_step_stays_and_hmc_takes_its_steps_on_average():
    rows = recorded(block(NORMAL, Hmc(step_size=0.25, steps=4)), 300)[1]
    assert (rows["step_size"] == 0.25).all()
    assert set(rows["n_steps"].ravel()) == set(range(1, 8))
    assert abs(z_score(rows["n_steps"].mean(axis=0), 4)) < 5


def test_the_metric_of_a_normal_is_its_covariance(metrics):
    target = mcmc.Target(
        "-(1e3 * (a - b))**2 / 2 - (b + c)**2 / 2 - (c / 50)**2 / 2", ["a", "b", "c"]
    )
    root = np.array([[1e3, -1e3, 0], [0, 1, 1], [0, 0, 1 / 50]])
    block(target, Nuts())
    assert view(metrics[0].dense).all()
    for lane in range(32):
        factor = np.zeros((3, 3))
        factor[np.tril_indices(3)] = view(metrics[0].factor)[:, lane]
        np.testing.assert_allclose(linalg.svdvals(root @ factor), 1, rtol=0.01)


@pytest.mark.parametrize(
    ("formula", "metric", "dense"),
    [
        ("-sum((z / s)**2) / 2", "auto", 0),
        ("-sum(z + 2 * log1p(exp(-z)))", "auto", 0),
        ("-sum(z**2) / 2 + 0.99 * sum(z)**2 / 40", "auto", 32),
        ("-sum(z**2) / 2 + 0.99 * sum(z)**2 / 40", "diagonal", 0),
        ("-sum((z / s)**2) / 2", "dense", 32),
    ],
)
def test_auto_is_dense_only_where_that_pays(formula, metric, dense, metrics):
    target = mcmc.Target(formula, {"z": {"size": 20}}, data={"s": np.geomspace(0.01, 100, 20)})
    block(target, Nuts(metric=metric), 300)
    assert view(metrics[0].dense).sum() == dense


def test_a_dense_metric_from_fewer_draws_than_coordinates_still_samples():
    target = mcmc.Target("-sum(z**2) / 2", {"z": {"size": 40}})
    draws = mcmc.sample(target, Nuts(metric="dense"), 200, chains=32, burn_in=50, seed=1)
    assert abs(z_score((draws.values**2).mean(axis=(1, 2)), 1)) < 5


@pytest.mark.parametrize("burn_in", [0, 1, 6, 7, 20, 150, 1000, 10**9])
def test_the_windows_leave_a_fifth_of_burn_in_to_the_step_size(burn_in):
    ends = window_ends(burn_in)
    assert ends[-1:] == [burn_in * 4 // 5] * (burn_in >= 7)
    assert (np.diff(ends, prepend=0) >= 5).all()


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("formula", "bounds", "start", "mean"),
    [
        ("-x", {"lower": 0}, 0, 1),
        ("x", {"lower": 0, "upper": 1}, 1, 1 / (math.e - 1)),
        ("-sqrt(x**2)", {}, 0, 0),
        ("-abs(x - 500)", {}, 0, 500),
        ("-(x - 1e6)**2 / 2", {}, 0, 1e6),
        ("-(x / 1e8)**2 / 2", {}, 0, 0),
        ("-(x * 1e8)**2 / 2", {}, 1, 0),
        ("5 * x - exp(x)", {}, 50, 1.5061176684318),
    ],
    ids=["on a bound", "on a top", "cusp", "slope", "far", "wide", "narrow", "steep"],
)
def test_awkward_starts_and_scales(kind, formula, bounds, start, mean):
    target = mcmc.Target(f"{formula} - y**2 / 2", {"x": bounds, "y": {}})
    draws = mcmc.sample(target, kind(), 500, chains=32, start={"x": start}, seed=1)
    assert abs(z_score(draws["x"].mean(axis=1), mean)) < 5
    assert mcmc.diagnostics.rhat(draws["x"]) < 1.1
    assert abs(z_score((draws["y"] ** 2).mean(axis=1), 1)) < 5


def test_a_hopeless_start_is_drawn_again_and_a_merely_poor_one_is_not():
    def starts(formula, **start):
        recipe = Recipe(mcmc.Target(formula, ["x"])._model, Nuts(), start, 0, 1)
        return view(started_site(recipe, 1, range(32)).chain.point)

    assert np.abs(starts("-x**400")).max() < 1.03
    assert np.abs(starts("-x**400", x="uniform(-2, 2)")).max() > 1.5
    assert starts("1000 * x").min() < -1


@pytest.mark.parametrize(
    ("sampler", "given", "taken"),
    [
        (Nuts(), {}, 1000),
        (Nuts(), {"burn_in": 0}, 0),
        (Tempering(temperatures=[1, 2], sampler=Cycle(of=[Slice(), Mala()])), {}, 1000),
        (Slice(), {}, 0),
    ],
)
def test_burn_in_when_none_is_given(sampler, given, taken):
    assert mcmc.sample(NORMAL, sampler, 1, **given)._recipe.burn_in == taken


@pytest.mark.parametrize(("given", "taken"), [(None, [1000, 0]), (0, [0, 0]), (50, [50, 50])])
def test_burn_in_of_a_study(study, given, taken):
    samplers = {"a": {"method": "nuts"}, "b": STUDY["samplers"]["walk"]}
    cells = Study(study(samplers=samplers, burn_in=given)).cells
    assert [cell.recipe.burn_in for cell in cells] == taken


@pytest.mark.parametrize(
    ("target", "sampler", "words"),
    [
        (MIXED, Nuts(), r"'nuts' .* integer 'k'.*cycle, of: \[{method: nuts}, .*variables: \[k\]"),
        (MIXED, Cycle(of=[Mala(variables=["k"]), Slice()]), "'mala' .* integer 'k'"),
        (mcmc.Target("-k**2", {"k": {"integer": True}}), Hmc(), "integer 'k'. Use slice"),
        (mcmc.Target(lambda x: -(x[0] ** 2), ["x"]), Barker(), "gradient"),
        (mcmc.Target("-sum(z**2)", {"z": {"size": 501}}), Nuts(metric="dense"), "use diagonal"),
    ],
)
def test_what_cannot_work_is_refused_with_what_would(target, sampler, words):
    with pytest.raises(mcmc.InputError, match=words):
        mcmc.sample(target, sampler, 10)
