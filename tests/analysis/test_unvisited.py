"""The search for modes that no run visited: what it must find, and what it must let pass."""

import re

import numpy as np
import pytest
from scipy.special import expit
from support import run_quietly

from mcmc.analysis.doubts import DOUBTS, modes
from mcmc.analysis.summarise import Summariser
from mcmc.analysis.unvisited import search
from mcmc.analysis.unvisited.climbing import climb
from mcmc.analysis.unvisited.landscape import Surface
from mcmc.catalogue import exact_table
from mcmc.report.answers import answers
from mcmc.report.view import View
from mcmc.study.parts import simulate
from mcmc.study.study import Study

WALK = {"method": "random_walk", "adapt": True}
SLICE = {"method": "slice", "width": 4}
NUTS = {"method": "nuts"}
SIZES = {"burn_in": 1000, "lengths": 2000, "replicates": 32, "exact": False}
SCHOOLS = {"y": [28, 8, -3, 7, -1, 1, 18, 12], "s": [15, 10, 16, 11, 9, 11, 10, 18]}
CENTRED = {
    "data": SCHOOLS,
    "variables": {"theta": {"size": 8}},
    "prior": {"mu": "normal(0, 5)", "tau": "half_cauchy(5)", "theta": "normal(mu, tau)"},
    "likelihood": {"y": "normal(theta, s)"},
}


def target(log_density, size=1, **more):
    return {"variables": {"x": {"size": size} | more}, "log_density": log_density}


def pair(share, gap=20):
    """Two modes along x[0], beside x[1]."""
    far = f"log({share}) - (x[0] - {gap})**2 / 2"
    return target(f"logaddexp(log1p(-{share}) - x[0]**2 / 2, {far}) - x[1]**2 / 2", 2)


def run(target, sampler=WALK, **changes):
    """The quantities that get the doubt, and its warning."""
    result = run_quietly(SIZES | {"target": target, "samplers": {"one": sampler}} | changes)
    doubted = result.advice[result.advice["doubts"].str.contains("unvisited")]
    assert not (doubted["error_bars"] == "trusted").any()
    warning = " ".join(own for own in result.warnings if DOUBTS["unvisited"].words in own)
    assert bool(warning) == bool(len(doubted))
    return set(doubted["quantity"]), warning


def share_in(warning):
    return float(re.search(r"It holds roughly ([\d.]+)%", warning)[1]) / 100


@pytest.fixture
def searches(monkeypatch):
    made, begin = [], search.Search.__init__
    monkeypatch.setattr(
        search.Search, "__init__", lambda self, *given: made.append(self) or begin(self, *given)
    )
    return made


@pytest.mark.parametrize(
    ("form", "diagonal", "weight", "sd"),
    [
        ("prior", False, 0.3, 1),
        ("prior", True, 0.05, 0.3),
        ("formula", True, 0.3, 2),
        ("formula", False, 0.05, 1),
        ("python", False, 0.05, 0.5),
        ("python", True, 0.3, 1),
    ],
)
def test_a_second_mode_twenty_sds_away_in_ten_dimensions(form, diagonal, weight, sd):
    way = np.full(10, 0.1**0.5) if diagonal else np.eye(10)[0]
    near, far = 2 - 10 * way, 2 + 10 * way
    mixture = (
        f"logaddexp(log({1 - weight}) + sum(normal_logpdf(x, {near.tolist()}, 1)), "
        f"log({weight}) + sum(normal_logpdf(x, {far.tolist()}, {sd})))"
    )

    def in_python(x):
        first = np.log(1 - weight) - np.sum((x - near) ** 2) / 2
        second = np.log(weight / sd**10) - np.sum((x - far) ** 2) / (2 * sd**2)
        return np.logaddexp(first, second) - np.sum(x**2) / 200

    written = {
        "prior": target(mixture, 10) | {"prior": {"x": "normal(0, 10)"}},
        "formula": target(f"{mixture} - sum(x**2) / 200", 10),
        "python": {"variables": {"x": {"size": 10}}, "python": in_python},
    }
    doubted, warning = run(written[form], start={"x": near.tolist()})
    assert doubted == {f"x[{k}]" for k in np.flatnonzero(way)}
    masses = [
        np.log(w) - 5 * np.log(100 + s**2) - np.sum(centre**2) / (200 + 2 * s**2)
        for w, s, centre in ((1 - weight, 1, near), (weight, sd, far))
    ]
    assert share_in(warning) == pytest.approx(expit(masses[1] - masses[0]), rel=0.2)


@pytest.mark.parametrize("sampler", [WALK, NUTS])
def test_the_other_root(sampler):
    root = {
        "data": {"y": [8.6, 9.3, 9.1, 8.8]},
        "variables": {"nuisance": {"size": 5}},
        "prior": {"root": "normal(1, 2)", "nuisance": "normal(0, 1)"},
        "likelihood": {"y": "normal(root**2, 0.3)"},
    }
    quantities = {"positive": "root > 0", "square": "root**2", "nuisance": "nuisance"}
    doubted, warning = run(root, sampler, start={"root": 3}, quantities=quantities, lengths=1000)
    assert doubted == {"positive"}
    assert "near root = -2.99" in warning
    assert "{method: tempering}" in warning
    assert share_in(warning) == pytest.approx(1 - 0.816893, abs=0.02)


def test_a_mode_whose_shape_is_a_funnel_is_weighed_by_the_runs_own():
    signed = CENTRED | {"log_density": "normal_logpdf(9, r**2, 0.15)"}
    signed["prior"] = CENTRED["prior"] | {"r": "normal(1, 2)"}
    doubted, warning = run(signed, NUTS, start={"r": 3}, lengths=500)
    assert doubted == {"r"}
    assert share_in(warning) == pytest.approx(expit(-1.5), abs=0.02)


def test_swapped_labels_cast_doubt_only_on_what_depends_on_them():
    y = np.random.default_rng(0).normal(np.repeat([-2, 3], [20, 40])).tolist()
    first, second = "log(p) - (y - mu[0])**2 / 2", "log1p(-p) - (y - mu[1])**2 / 2"
    mixture = {
        "data": {"y": y},
        "variables": {"mu": {"size": 2}},
        "prior": {"mu": "normal(0, 5)", "p": "beta(2, 2)"},
        "log_density": f"sum(logaddexp({first}, {second}))",
    }
    gap = "abs(mu[0] - mu[1])"
    quantities = {"first": "mu[0]", "p": "p", "gap": gap, "mean": "p * mu[0] + (1 - p) * mu[1]"}
    quantities |= {"sd": {"statistic": "sd", "of": gap}}
    doubted, warning = run(mixture, start={"mu": [-2, 3], "p": 0.3}, quantities=quantities)
    assert doubted == {"first", "p"}
    assert "labels can be swapped" in warning
    assert share_in(warning) == pytest.approx(0.5, abs=0.05)
    mixture["variables"]["mu"]["ordered"] = True
    assert not run(mixture, start={"mu": [-2, 3], "p": 0.3}, quantities=quantities)[0]


def test_each_statistic_is_doubted_only_if_it_would_move():
    quantities = {f"mean{k}": f"x[{k}]" for k in (0, 1)}
    for k in (0, 1):
        quantities[f"sd{k}"] = {"statistic": "sd", "of": f"x[{k}]"}
        quantities[f"median{k}"] = {"statistic": "quantile", "of": f"x[{k}]", "probability": 0.5}
    assert run(pair(0.1), quantities=quantities)[0] == {"mean0", "sd0", "median0"}
    # A run's error is about 0.06. This moves the mean by 0.004, and the sd by 0.04.
    assert run(pair(0.0002), quantities=quantities)[0] <= {"sd0"}
    assert run(pair(0.0002), tolerance={"x": 0.002})[0] == {"x[0]"}


@pytest.mark.parametrize(
    ("written", "share"),
    [
        (
            target(
                "sum(logaddexp(poisson_logpdf(x, 3), log(0.5) + poisson_logpdf(x, 90)))",
                integer=True,
                lower=0,
            ),
            1 / 3,
        ),
        (target("0.3 * sum(2 * x - 1)**2", 12, integer=True, lower=0, upper=1), 0.5),
        (target("sum(where(abs(x) < 1 or abs(x - 30) < 2, 0, -inf))"), 2 / 3),
    ],
    ids=["counts", "spins", "islands"],
)
def test_modes_with_no_slope(written, share):
    _, warning = run(written, {"method": "slice"}, start={"x": 0}, quantities={"q": "sum(x)"})
    assert share_in(warning) == pytest.approx(share, rel=0.2)


def test_a_function_may_raise_where_no_chain_goes():
    def density(x):
        if np.abs(x).max() > 40:
            raise ValueError("out of range")
        return np.logaddexp(-np.sum((x - 5) ** 2) / 2, -np.sum((x - 12) ** 2) / 2)

    def gradient(x):
        if np.abs(x).max() > 40:
            raise ValueError("out of range")
        return 5 + 7 / (1 + np.exp(np.sum((x - 12) ** 2 - (x - 5) ** 2) / 2)) - x

    written = {"variables": {"x": {"size": 14, "lower": 0}}, "python": density}
    _, warning = run(written | {"gradient": gradient}, start={"x": 5}, quantities={"q": "x[0]"})
    assert share_in(warning) == pytest.approx(0.5, abs=0.1)


@pytest.mark.parametrize(
    ("written", "sampler"),
    [
        (CENTRED, WALK),
        (target("-x[0]**2 / 18 + sum(normal_logpdf(x[1:], 0, exp(x[0] / 2)))", 10), SLICE),
        (target("-x[0]**2 / 2 - 2 * (x[1] - 2 * x[0]**2)**2", 2), SLICE),
        (target("-50 * (sqrt(sum(x**2)) - 5)**2", 2), SLICE),
        (target("-sum(x**2) / 8 + 2 * sum(cos(4 * x))", 10), SLICE),
        (target("sum(student_t_logpdf(x, 3, 0, 1))", 5), SLICE),
        (target("sum(beta_logpdf(x, 0.5, 0.5))", 3, lower=0, upper=1), SLICE),
        (target("logaddexp(-sum(x**2) / 2, 5 - sum((x - 9)**2) * 1e4)", 4), WALK),
    ],
    ids=["schools", "funnel", "banana", "ring", "bumps", "tails", "bounds", "a spike of no mass"],
)
def test_no_doubt_where_no_mode_is_missed(written, sampler, searches):
    assert not run(written, sampler, lengths=500)[0]
    assert len(searches[0].peaks.heights)


def test_a_small_mode_that_runs_pass_through_but_none_ends_in(monkeypatch):
    replays, replay = [], modes.preview
    monkeypatch.setattr(modes, "preview", lambda *a, **k: replays.append(1) or replay(*a, **k))
    jumps = {"method": "independence", "proposal": {"x": "normal([5, 0], [8, 1.2])"}}
    for seed in range(3):
        assert not run(pair(0.004, 12), jumps, lengths=20_000, seed=seed)[0]
    assert replays
    assert run(pair(0.004, 12), lengths=20_000)[0] == {"x[0]"}


def test_cells_share_one_search_within_its_budget_and_exact_values_need_none(searches):
    def result(**changes):
        samplers = {name: {"method": "random_walk", "scale": 1 + name / 4} for name in range(4)}
        samplers = {f"walk{name}": own for name, own in samplers.items()}
        return run_quietly(SIZES | {"target": pair(0.3), "samplers": samplers} | changes)

    assert "unvisited" not in " ".join(result(exact=True).advice["doubts"])
    assert not searches
    advice = result(lengths=10_000).advice
    assert list(advice.query("quantity == 'x[0]'")["doubts"]) == ["unvisited"] * 4
    (only,) = searches
    assert only.budget == pytest.approx(0.05 * 4 * 32 * 11_000, rel=0.01)
    assert only.landscape.spent < only.budget


def test_the_report_withholds_the_length_and_says_why(study):
    opened = Study(study(**SIZES, target=pair(0.3), tolerance={"x": 0.01}))
    parts = [simulate(cell, 0, cell.replicates) for cell in opened.cells]
    first, again = (Summariser(opened, parts, exact_table).result() for _ in range(2))
    assert first.warnings == again.warnings
    assert DOUBTS["unvisited"].words in " ".join(answers(View(opened, first))["How long?"])


def test_climbers_follow_a_curved_valley_and_settle_integers():
    def height(at):
        x, y, k = at.T
        return -((1 - x) ** 2) - 100 * (y - x**2) ** 2 - np.abs(k - 37)

    starts = np.random.default_rng(0).normal(0, 3, (16, 3)).round()
    with np.errstate(all="ignore"):
        ends = climb(Surface(height, np.array([False, False, True])), starts, np.ones(3), 200, 1e6)
    assert ends.arrived.all()
    assert ends.positions == pytest.approx(np.tile([1, 1, 37], (16, 1)), abs=0.02)
