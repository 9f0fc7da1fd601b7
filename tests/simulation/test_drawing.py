"""What each replicate draws, and what cannot be drawn."""

import numpy as np
import pytest
from scipy import stats
from support import run_quietly

import mcmc
from mcmc.study.study import Study

SMALL = {"samplers": {"slice": {"method": "slice"}}, "lengths": [10], "replicates": 10}
NORMAL = {"prior": {"m": "normal(0, 1)"}, "likelihood": {"y": "normal(m, 1)"}}
SITES = {"site": ["b", "a", "007", "b"], "x": [1, 2, 3, 4]}
GROUPED = {
    "data": SITES,
    "variables": {"z": {"by": "site"}},
    "prior": {"z": "normal(0, 1)"},
    "likelihood": {"y": "normal(z[site] + x, 1e-9)"},
}


def cell_of(target, **simulate):
    return Study(SMALL | {"target": target, "simulate": simulate}).cells[0]


def drawn(target, count=512, **simulate):
    """Each variable and column, with the replicate as its first axis."""
    simulation = cell_of(target, **simulate).simulation
    blocks = [simulation.drawer.draw(1, range(k, min(k + 32, count))) for k in range(0, count, 32)]
    assert not any(block.faults for block in blocks)
    truth, columns = (np.hstack([block[k] for block in blocks]).T for k in (0, 1))
    each = list(map(simulation.drawer.columns_of, columns))
    variables = {name: truth[:, rows] for name, rows in simulation.model.layout.rows.items()}
    return variables | {name: np.array([own[name] for own in each]) for name in each[0]}


def follows(values, law):
    return stats.kstest(np.ravel(values), law.cdf).pvalue > 1e-5


def test_priors_are_drawn_in_order_and_cut_to_their_constraints():
    variables = {
        "s": {"lower": 0, "size": 40},
        "above": {"lower": "m"},
        "cuts": {"size": 12, "ordered": True},
        "apart": {"ordered": True},
    }
    prior = {
        "a": "normal(m, s[0])",
        "s": "normal(0, 2)",
        "above": "normal(0, 3)",
        "cuts": "normal(0, 1)",
        "apart": "normal([1, 0], 1)",
    }
    own = drawn(NORMAL | {"variables": variables, "prior": NORMAL["prior"] | prior}, rows=2)
    assert follows((own["a"] - own["m"]) / own["s"][:, :1], stats.norm)
    assert follows(own["s"], stats.halfnorm(0, 2))
    assert follows(stats.norm.sf(own["above"] / 3) / stats.norm.sf(own["m"] / 3), stats.uniform)
    assert follows(stats.norm.cdf(own["cuts"][:, 2]), stats.beta(3, 10))
    assert follows(np.diff(own["apart"]), stats.truncnorm(0.5**0.5, np.inf, -1, 2**0.5))
    assert follows(own["y"] - own["m"], stats.norm)


@pytest.mark.parametrize("rows", [None, 3, 10])
def test_groups_keep_their_labels_and_rows_are_repeated(rows):
    own = drawn(GROUPED, 2, rows=rows, values={"z": {"a": 10, "b": 20, "007": "3 * 10"}})
    assert np.allclose(own["y"], np.resize([21, 12, 33, 24], rows or 4))


def test_rows_that_leave_out_a_group_get_a_warning():
    assert (
        "2 of the 3 values of 'site'"
        in Study(SMALL | {"target": GROUPED, "simulate": {"rows": 2}}).notes[0]
    )


def test_a_column_that_nothing_reads_gets_a_warning():
    simulate = {"rows": 3, "likelihood": {"yy": "normal(m, 2)"}}
    (note,) = Study(SMALL | {"target": NORMAL, "simulate": simulate}).notes
    assert note.startswith("simulate.likelihood.yy: nothing reads")


def test_values_may_be_formulas_or_distributions():
    target = NORMAL | {"constants": {"k": 2}, "variables": {"b": {"size": 3}, "c": None}}
    own = drawn(target, rows=1, values={"b": "k * arange(3)", "c": "-m", "m": "normal(5, 2)"})
    assert (own["b"] == [0, 2, 4]).all()
    assert (own["c"] == -own["m"]).all()
    assert follows(own["m"], stats.norm(5, 2))


def test_columns_take_their_shapes_from_their_distributions():
    target = {
        "variables": {"b": {"size": "len(X[0])"}},
        "define": {"eta": "X @ b", "t": "arange(len(y))"},
        "prior": {"b": "normal(0, 1 / sd(X))"},
        "likelihood": {"y": "normal(eta + t, 1)", "w": "normal(b, 1)"},
    }
    own = drawn(target, 128, rows=5, data={"X": "normal([0, 0, 0], 3)"})
    assert [own[name].shape[1:] for name in "Xyw"] == [(5, 3), (5,), (3,)]
    assert follows(own["b"] * own["X"].std(axis=(1, 2), ddof=1)[:, None], stats.norm)
    assert follows(
        own["y"] - np.einsum("rij,rj->ri", own["X"], own["b"]) - np.arange(5), stats.norm
    )


@pytest.mark.parametrize(
    ("key", "name", "back"),
    [
        ("logs", "y", np.log),
        ("log(y)", "y", np.log),
        ("scores", "scores", np.array),
        ("2 * y", "_2_y", np.array),
    ],
)
def test_a_key_may_be_made_from_a_column(key, name, back):
    define = {"logs": "log(y)", "centred": "y - mean(y)", "scores": "centred / sd(y)"}
    target = NORMAL | {
        "data": {"y": [1, 2, 4]},
        "define": define,
        "likelihood": {key: "normal(m, 1)"},
    }
    own = drawn(target, 128)
    assert own[name].shape == (128, 3)
    assert follows(back(own[name]) - own["m"], stats.norm)
    assert cell_of(target).fitter.one_by_one is False


def test_drawn_groups_and_bounds_are_fitted_one_by_one():
    target = {
        "variables": {"z": {"by": "g"}, "top": {"lower": "max(w)"}},
        "prior": {"z": "normal(0, 1)", "top": "pareto(1, 3)"},
        "likelihood": {"y": "normal(z[g], 0.01)", "w": "uniform(0, top)"},
    }
    simulate = {"rows": 3, "data": {"g": "binomial(2, 0.5)"}}
    own = drawn(target, 12, **simulate)
    assert np.allclose(own["y"], np.take_along_axis(own["z"], own["g"].astype(int), 1), atol=0.06)
    study = SMALL | {"target": target, "simulate": simulate, "lengths": [400], "burn_in": 50}
    result = run_quietly(study | {"replicates": 12})
    assert list(result.recovery["quantity"]) == ["top", "z[0]", "z[1]", "z[2]", "log_likelihood"]
    assert not result.recovery["failed"].any()
    assert result.fits["covers"].mean() > 0.8


@pytest.mark.parametrize(
    "law",
    [
        "poisson(exp(a + b * (x - mean(x)) / sd(x)))",
        "binomial(5, inv_logit(a + b * x))",
        "bernoulli(normal_cdf(a + b * x))",
        "lognormal(level, exp(b))",
        "multivariate_normal(a * x, exp(b - (x[:, None] - x)**2) + eye(6))",
    ],
)
def test_each_lane_has_the_density_and_gradient_of_its_own_data(law):
    from mcmc.engine.memory import view

    define = {"level": {"for": "t", "size": 6, "first": "a", "next": "level[t - 1] / 2 + x[t]"}}
    prior = {"a": "normal(0, 1)", "b": "normal(0, 1)"}
    target = {"prior": prior, "define": define, "likelihood": {"y": law}}
    simulation = cell_of(target, rows=6, data={"x": "normal(0, 1)"}).simulation
    truth, columns, _ = simulation.drawer.draw(1, range(32))
    view(simulation.memory)[:] = columns
    together = simulation.in_lanes.evaluate(truth.T), simulation.in_lanes.gradient(truth.T)
    for lane in (0, 31):
        model, point = simulation.model_on(columns[:, lane]), truth.T[[lane]]
        assert together[0][lane] == pytest.approx(model.evaluate(point)[0], rel=1e-11)
        assert together[1][lane] == pytest.approx(model.gradient(point)[0], rel=1e-9)


SERIES = {"for": "t", "size": 3, "first": 0, "next": "m * y[t - 1]"}
REFUSALS = [
    ({"variables": ["m", "s"]}, {}, "target.variables.s: 's' has a flat prior"),
    ({"likelihood": None}, {}, "simulate: there are no data to draw"),
    ({"log_density": "-m**2"}, {}, "target.log_density: nothing can be drawn"),
    ({"python": sum}, {}, "target.python: nothing can be drawn"),
    ({"likelihood": {"y[1:]": "normal(m * y[:-1], 1)"}}, {}, r"likelihood.y\[1:\]: data cannot"),
    (
        {"define": {"mu": SERIES}, "likelihood": {"y": "normal(mu, 1)"}},
        {},
        "y: this cannot be drawn",
    ),
    ({"prior": {"m": "normal(mean(y), 1)"}}, {}, "prior.m: this cannot be drawn.*simulate.values"),
    ({}, {"rows": None}, "simulate.rows: this key is required"),
    ({"data": {"y": 7}}, {}, "simulate.rows: no drawn column would have so many"),
    ({}, {"likelihood": {"Y": "normal(m, 2)"}}, "simulate.likelihood.Y: this is written 'y'"),
    ({}, {"rows": 0}, "simulate.rows: should be greater"),
    ({}, {"value": {}}, "simulate.value: this key is not known. Did you mean 'values'"),
    ({}, {"values": {"mm": 1}}, "simulate.values.mm: 'mm' is not a variable. Did you mean 'm'"),
    ({}, {"values": {"m": [1, 2]}}, "simulate.values.m: found 2 numbers"),
    ({"variables": {"m": {"lower": 0}}}, {"values": {"m": -1}}, "values.m: m = -1 is outside"),
    (
        {"likelihood": {"y": "normal(0, m)"}},
        {"values": {"m": -1}},
        "no finite value for 'y' at m = -1",
    ),
    ({}, {"data": {"m": "normal(0, 1)"}}, "simulate.data.m: 'm' is a variable"),
    ({}, {"data": {"y": "normal(0, 1)"}}, "'y' is already drawn, by simulate.data.y"),
    ({}, {"data": {"x": "nromal(0, 1)"}}, "simulate.data.x: 'nromal' is not a distribution"),
    ({}, {"likelihood": {"y": "normal(q, 1)"}}, "simulate.likelihood.y: the name 'q' is not known"),
    (
        {"likelihood": {"y": "poisson(exp(m))"}},
        {"likelihood": {"y": "normal(m, 1)"}},
        "simulated data",
    ),
    ({"variables": {"m": {"by": "g"}}}, {"data": {"g": "normal(0, 1)"}}, "m.by: 'g' is drawn"),
]


@pytest.mark.parametrize(("target", "simulate", "message"), REFUSALS)
def test_what_cannot_be_drawn_is_refused_by_name(target, simulate, message):
    with pytest.raises(mcmc.InputError, match=message):
        cell_of(NORMAL | target, **{"rows": 3} | simulate)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"truth": {"m": 0}}, "truth: each replicate has its own"),
        ({"start": {"m": "mean(y)"}}, "start.m: .* changes with the simulated data"),
        ({"simulate": True}, "simulate: expected keys"),
    ],
)
def test_nothing_is_taken_from_a_single_data_set(changes, message):
    with pytest.raises(mcmc.InputError, match=message):
        Study(SMALL | {"target": NORMAL, "simulate": {"rows": 3}} | changes)
