"""Stated models give the log density that a textbook would."""

# ruff: noqa: E501 (a case reads best on one line)

import json
import math

import numpy as np
import pandas as pd
import pytest
from scipy import signal, special, stats
from targets.stated import STANDARD, STRICT, norm, recursion

import mcmc
from mcmc.formulas import compiler
from mcmc.study.study import Study

pytestmark = STRICT


def cut(law, x, lower, upper):
    """The log density of a SciPy law within these bounds."""
    if hasattr(law.dist, "pmf"):
        return np.sum(law.logpmf(x) - np.log(law.cdf(upper) - law.cdf(np.ceil(lower) - 1)))
    return np.sum(law.logpdf(x) - np.log(law.cdf(upper) - law.cdf(lower)))


M, S, INF = 0.3, 1.7, np.inf  # the values of the variables m and s


@pytest.mark.parametrize(
    ("variable", "prior", "x", "expected"),
    [
        ({"lower": 0}, "cauchy(0, s)", 2, stats.halfcauchy(0, S).logpdf(2)),
        ({"lower": "m"}, "student_t(3, m, s)", 2, cut(stats.t(3, M, S), 2, M, INF)),
        ({"lower": 40}, "normal(m, 1)", 41, stats.truncnorm(40 - M, INF, M).logpdf(41)),
        ({"lower": "-m", "upper": "s"}, "normal(m, s)", 1, cut(stats.norm(M, S), 1, -M, S)),
        ({"upper": "s"}, "exponential(m)", 1, cut(stats.expon(0, 1 / M), 1, 0, S)),
        ({"lower": 1, "upper": 2}, "gamma(3, 2)", 1.5, cut(stats.gamma(3, 0, 0.5), 1.5, 1, 2)),
        ({"lower": -5}, "gamma(s, 2)", 1.5, stats.gamma(S, 0, 0.5).logpdf(1.5)),
        ({"upper": 1}, "uniform(m, s)", 0.5, -np.log(1 - M)),
        ({"lower": 1}, "poisson(2)", 3, cut(stats.poisson(2), 3, 1, INF)),
        ({"lower": 0.5, "upper": 4.5}, "binomial(9, 0.3)", 4, cut(stats.binom(9, 0.3), 4, 1, 4)),
        ({"lower": 2}, "geometric(m)", 3, cut(stats.geom(M, -1), 3, 2, INF)),
        (
            {"size": [2, 2], "lower": [0, "-inf"], "upper": ["inf", "s"]},
            "normal([m, 1], s)",
            [1, 0, 2, -1],
            cut(stats.norm([M, 1], S), [[1, 0], [2, -1]], np.array([0, -INF]), np.array([INF, S])),
        ),
        (
            {"size": 3, "ordered": True, "lower": 0},
            "normal(m, s)",
            [1, 2, 4],
            cut(stats.norm(M, S), [1, 2, 4], 0, INF) + math.log(6),
        ),
        (
            {"size": [2, 2], "ordered": True, "upper": "s"},
            "normal([[m], [1]], 2)",
            [0, 1, -2, -1],
            cut(stats.norm([[M], [1]], 2), [[0, 1], [-2, -1]], -INF, S) + 2 * math.log(2),
        ),
    ],
)
def test_a_cut_prior_is_renormalised(variable, prior, x, expected):
    given = {"m": {"lower": 0, "upper": 1}, "s": {"lower": 1, "upper": 2}}
    target = mcmc.Target(variables=given | {"x": variable}, prior={"x": prior})
    assert target.log_density(np.r_[M, S, x]) == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize(
    ("variable", "prior"),
    [
        ({"lower": 1}, "gamma(s, 2)"),
        ({"lower": "s"}, "gamma(3, 2)"),
        ({"size": 2, "ordered": True}, "normal([0, s], 1)"),
        ({"size": 2, "ordered": True}, "poisson(s)"),
        ({"size": 2, "simplex": True}, "exponential(s)"),
    ],
)
def test_a_mass_that_varies_and_has_no_formula_is_refused(variable, prior):
    with pytest.raises(mcmc.InputError, match=r"prior\.x: the mass .* depends on a variable"):
        mcmc.Target(variables={"x": variable}, prior={"s": "exponential(1)", "x": prior})


def value(formula, point, variables=None, define=None, **data):
    """Of a formula in variables that are bounded, so that it need not use them all."""
    variables = {
        n: own | {"lower": -99, "upper": 99} for n, own in (variables or {"a": {}}).items()
    }
    return mcmc.Target(formula, variables, define=define, data=data).log_density(point)


Y, G = np.array([3.0, -1, 4, 1, -5]), ["b", "a", "c", "a", "b"]
BY = {"z": {"by": "g"}}


def test_on_a_variable_a_test_chooses_between_two_and_warns_if_it_looks_like_a_mask():
    keys = {"variables": {"z": {"size": 5, "lower": -99, "upper": 99}}, "data": {"y": Y}}
    with pytest.warns(mcmc.McmcWarning, match=r"write z\[arange\(len\(z\)\)\[y > 0\]\]"):
        assert mcmc.Target("sum(z[y > 0])", **keys).log_density([1, 2, 4, 8, 16]) == 8
    assert mcmc.Target("sum(z[arange(len(z))[y > 0]])", **keys).log_density([1, 2, 4, 8, 16]) == 13


def test_a_count_out_of_no_trials_stays_zero():
    target = mcmc.Target(prior={"k": "binomial(n, 0.5)"}, data={"n": [0, 3]})
    assert target.log_density([[0, 1], [1, 1]]) == pytest.approx([np.log(3 / 8), -np.inf])


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("sum(y[y > 0])", 8),
        ("sum(y[flag]) + sum(y[not flag] * 10)", 7 - 50),
        ("sum(y[g == 'a' or y > 3]) * len(g[y < 0])", 4 * 2),
        ("sum(z[g[y > 0]] * y[y > 0])", 20 * 3 + 30 * 4 + 10),
        ("sum(z[other[1:]])", 4 * 30),
        ("sum(columns(y, 1)[y < 0, 0])", -6),
        ("sum(outer(y, z)[outer(y, [1, 0, 0]) < 0])", -60),
        ("sum([1, z['c']][y > 0])", 3 * 30 + 2),
        ("sum((y[:, None] - y)**2)", ((Y[:, None] - Y) ** 2).sum()),
    ],
)
def test_rows_are_picked_as_in_numpy(formula, expected):
    data = {"y": Y, "g": G, "flag": Y > 2, "other": ["unknown", *"cccc"]}
    assert value(formula, [10, 20, 30], BY, **data) == expected


@pytest.mark.parametrize(
    ("labels", "quoted"),
    [
        ([1, 2], "2.0"),
        ([False, True], "true"),
        (["a", "e\u0301"], "\u00e9"),
        (["a", "\u00e9"], "e\u0301"),
        (["a", "o\u2019c"], "o'c"),
    ],
)
def test_a_quoted_label_is_found_however_it_was_saved(labels, quoted):
    formula = f'z["{quoted}"] + sum((g == "{quoted}") * [100, 200])'
    assert value(formula, [10, 20], BY, g=labels) == 220


def test_labels_that_look_like_missing_numbers(study):
    path = study("dose,y\nNone,1\n10,2\n20,3\n10,4\n", "d.csv")
    variables = {"z": {"by": "dose"}}
    target = mcmc.Target(variables=variables, likelihood={"y": "normal(z[dose], 1)"}, data=path)
    assert target.names == ["z[10]", "z[20]", "z[None]"]
    assert target.log_density([2, 3, 1]) == pytest.approx(norm([0, 0, 0, 2]).sum())
    with pytest.raises(mcmc.InputError, match=r"d\.csv, line 2, column 'dose'"):
        mcmc.Target("a * sum(dose)", ["a"], data=path)


@pytest.mark.parametrize(
    ("first", "following", "step"),
    [
        ("y[t] * a", "f[t - 1] + y[t]", lambda f, t: f[-1] + Y[t] if t else Y[0] * 2),
        ([1, "f[t - 1] + a"], "sum(f[t - 2:t] * [a, 1])", lambda f, t: 2 * f[-2] + f[-1] if t > 1 else 1 + 2 * t),
        ("sum(y[t:t + 2])", "f[0] * t + a", lambda f, t: f[0] * t + 2 if t else 2),
        ("a", "f[floor(t / 2)] + (g[t] == 'a')", lambda f, t: f[t // 2] + (G[t] == "a") if t else 2),
        ([[1, "a"]], "cumsum(f[t - 1])[::-1] * y[t]", lambda f, t: np.cumsum(f[-1])[::-1] * Y[t] if t else np.array([1, 2])),
    ],
)  # fmt: skip
def test_a_recursion_is_its_loop(first, following, step):
    elements = []
    for t in range(len(Y)):
        elements.append(step(elements, t))
    weights = np.arange(1, 6)
    found = value("sum(f.T * (arange(5) + 1))", 2, None, recursion(first, following), y=Y, g=G)
    assert found == pytest.approx((np.array(elements).T * weights).sum())


def test_in_a_recursion_data_go_by_label_and_the_step_by_position():
    define = recursion("z[g[t]] + z[t]", "z[where(t > 1, g[t], g[t - 1])] + z[t]", 3)
    assert value("f @ [1, 100, 10000]", [1, 2, 3], BY, define, g=[2, 1, 1, 3]) == 40403


def test_numbers_that_jsonlite_has_put_in_lists(study):
    data = {"N": 4, "K": 1, "s": 2.0, "low": -1, "y": [0.5, 1, 2, 4]}
    target = {
        "variables": {"b": {"size": "N - 2"}, "a": {"lower": "low"}},
        "define": recursion("s", "a * f[t - K] + s / N + y[t - K]", "N"),
        "prior": {"a": "normal(low, s)", "b": "normal([low, 0], s)", "c": "normal(a * s, 1)"},
        "likelihood": {"y[K:]": "normal(f[K:N] + columns(s, y)[K:] @ b, 1)"},
        "log_density": "-c**2 * s + eye(N)[0, 0]",
        "data": "d.json",
    }
    sampler = {"method": "random_walk", "scale": "s / N"}
    cells = []
    for own in data, {name: np.atleast_1d(item).tolist() for name, item in data.items()}:
        study(json.dumps(own), "d.json")
        path = study(target=target, samplers={"walk": sampler}, start={"c": "normal(low, s)"})
        cells.append(Study(path).cells[0])
    plain, boxed = (cell.recipe for cell in cells)
    assert (
        boxed.model.layout.row_names == plain.model.layout.row_names == ["a", "b[0]", "b[1]", "c"]
    )
    point = np.array([[0.5, 1, -1, 2]])
    assert boxed.model.evaluate(point) == pytest.approx(plain.model.evaluate(point))
    assert boxed.sampler.scale == plain.sampler.scale


def test_no_name_is_taken_from_the_user():
    target = mcmc.Target(
        prior={"mean": STANDARD, "sd": "exponential(1)", "solve": "normal(mean, sd)"},
        define=recursion(0, "f[t - 1] + len[t]", "T") | {"columns": "mean(len) * N + n"},
        likelihood={"len": "normal(columns(f, t) @ [solve, 1] + columns, sd(len))"},
        data={"len": [1, 2, 6], "T": 3, "t": [7, 8, 9], "N": 2, "n": 5},
    )
    rows = norm([1, 2, 6], np.array([0, 2, 8]) * 0.5 + [7, 8, 9] + 11, math.sqrt(7)).sum()
    assert target.log_density([1, 2, 0.5]) == pytest.approx(norm(1) - 2 + norm(0.5, 1, 2) + rows)


def test_a_header_that_is_no_name_may_have_a_likelihood():
    data = {"body mass (g)": [1.0, 2]}
    target = mcmc.Target(variables=["m"], likelihood={"body mass (g)": "normal(m, 1)"}, data=data)
    assert target.log_density(1) == pytest.approx(norm([0, 1]).sum())


def test_a_chain_of_definitions_works_or_is_refused():
    def chain(length):
        define = {"a0": "x"} | {f"a{k + 1}": f"a{k} + x" for k in range(length)}
        return mcmc.Target(f"-a{length}**2", ["x"], define=dict(reversed(define.items())))

    assert chain(mcmc.limits.DEFINITION_DEPTH).gradient([1.0]) == [-2 * 301**2]
    with pytest.raises(mcmc.InputError, match=r"define\.a301: .*as a recursion"):
        chain(1500)


def clinics(rows, groups):
    rng = np.random.default_rng(rows)
    names = [f"site {k}" for k in range(groups)]
    frame = pd.DataFrame({"x": rng.normal(size=rows), "k": rng.integers(9, size=rows)})
    site = rng.permutation(np.arange(rows) % groups)
    frame["site"] = pd.Categorical.from_codes(site, names).add_categories("absent")
    target = mcmc.Target(
        variables={"z": {"by": "site"}, "b": {"size": 2}, "tau": {"lower": 0}},
        define={"X": "columns(1, x)"} | recursion(0, "0.5 * f[t - 1] + b[1] * x[t]", "len(x)"),
        prior={"z": "normal(0, tau)", "tau": "cauchy(0, 1)"},
        likelihood={"k": "binomial(8, inv_logit(z[site] + X @ b + f))"},
        data=frame,
    )
    return target, frame


def test_many_rows_and_groups_give_the_same_code_and_the_right_density(monkeypatch):
    counts, emit = [], compiler.emit

    def counted(*arguments, **keywords):
        code, scratch = emit(*arguments, **keywords)
        counts.append(code.count("\n"))
        return code, scratch

    (small, _), (large, frame) = clinics(10_000, 100), clinics(100_000, 1000)
    monkeypatch.setattr(compiler, "emit", counted)
    for target in small, large:
        target.log_density(np.ones(target.dimension))
    assert len(counts) == 2
    assert counts[1] == counts[0]

    z = pd.Series(np.random.default_rng(1).normal(size=1000), large.names[:1000])
    f = signal.lfilter([1], [1, -0.5], np.r_[0, -0.2 * frame.x[1:]])
    eta = z["z[" + frame.site.astype(str) + "]"].to_numpy() + 0.3 - 0.2 * frame.x + f
    prior = norm(z, 0, 1.5).sum() + stats.halfcauchy.logpdf(1.5)
    expected = prior + stats.binom.logpmf(frame.k, 8, special.expit(eta)).sum()
    assert large.log_density(np.r_[z, 0.3, -0.2, 1.5]) == pytest.approx(expected, rel=1e-11)
