"""Every entry's value, machine code, bound and slopes, against each other."""

import mpmath
import numpy as np
import pytest
from formulas.boxes import assert_encloses, boxes

from mcmc.distributions import pieces, saddle_point
from mcmc.distributions.language import VOCABULARY, build
from mcmc.engine import maths
from mcmc.formulas.build import expand
from mcmc.formulas.compiler import compile_graph
from mcmc.formulas.enclosure import enclose
from mcmc.formulas.graph import apply, fixed, variable
from mcmc.formulas.interval import increasing
from mcmc.formulas.operators import OPERATORS, arithmetic, elementary, logic, special
from mcmc.formulas.operators.defined import DEFINITIONS
from mcmc.formulas.tabulate import tabulator

ENTRIES = [*OPERATORS, *(name for name, entry in DEFINITIONS.items() if entry.public)]
SPECIAL = [0.0, 1.0, -1.0, 0.5, 1e-310, 1e-20, 800.0, -800.0, 1e300, np.inf, -np.inf, np.nan]
SIZES = np.r_[1e-300, 1e-100, 1e-9, 0.3, 2.5, 9.5, 20.5, 39.5, 40.5, 300.5, 999.5, 1e6 + 0.5]
POSITIVE, SIGNED = np.r_[SIZES, 1e100, 1e300], np.r_[SIZES, -SIZES]
# -> the slopes in closed form, and values for each argument where a plain formula would lose digits
TAILS = {
    "divide": (lambda x, y: (1 / y, -x / y**2), POSITIVE[1:-1], POSITIVE),
    "power": (
        lambda x, y: (y * x ** (y - 1), x**y * mpmath.log(x)),
        POSITIVE[1:-1],
        [-1.5, 1e-20, 0.5, 1, 2],
    ),
    "sqrt": (lambda x: 1 / mpmath.sqrt(4 * x), POSITIVE),
    "expm1": (mpmath.exp, SIGNED),
    "log1p": (lambda x: 1 / (1 + x), [-1 + 1e-15, *POSITIVE]),
    "log2": (lambda x: 1 / (x * mpmath.ln2), POSITIVE),
    "log10": (lambda x: 1 / (x * mpmath.ln10), [*POSITIVE, 1e308]),
    "log1m_exp": (lambda x: mpmath.exp(x) / mpmath.expm1(x), -SIZES),
    "logaddexp": (lambda x, y: (mpmath.sigmoid(x - y), mpmath.sigmoid(y - x)), SIGNED, SIGNED),
    "log1p_exp": (mpmath.sigmoid, SIGNED),
    "sigmoid": (lambda x: mpmath.sigmoid(x) * mpmath.sigmoid(-x), SIGNED),
    "sin": (mpmath.cos, POSITIVE),
    "tan": (lambda x: mpmath.sec(x) ** 2, [np.pi / 2, *POSITIVE]),
    "atan": (lambda x: 1 / (1 + x**2), POSITIVE),
    "atan2": (lambda x, y: (y / (x**2 + y**2), -x / (x**2 + y**2)), [0, *POSITIVE], -POSITIVE),
    "tanh": (lambda x: mpmath.sech(x) ** 2, SIGNED),
    "lgamma": (mpmath.digamma, [*POSITIVE, *-SIZES]),
    "digamma": (lambda x: mpmath.psi(1, x), [*POSITIVE, *-SIZES[:-3]]),
    "erfc": (lambda x: -2 * mpmath.exp(-(x**2)) / mpmath.sqrt(mpmath.pi), SIGNED),
    "log_normal_cdf": (lambda x: mpmath.npdf(x) / mpmath.ncdf(x), SIGNED),
}


def arity(name):
    return OPERATORS[name].arity if name in OPERATORS else len(DEFINITIONS[name].parameters)


def called(name, arguments):
    """An operator as it stands, with no rewriting."""
    if name in OPERATORS:
        return apply(name, *arguments)
    scope = {f"a{k}": argument for k, argument in enumerate(arguments)}
    return build(f"{name}({', '.join(scope)})", scope)


def graph(name):
    return called(name, [variable(row, ()) for row in range(arity(name))])


def value(name, points):
    return called(name, [fixed(column) for column in points.T]).value


def slopes(name, points):
    """(point, argument)."""
    arguments = [fixed(column) for column in points.T]
    scope = dict(zip("xyz", arguments, strict=False)) | {"value": apply(name, *arguments)}
    found = [expand(formula, scope, VOCABULARY).value for formula in OPERATORS[name].slopes]
    return np.column_stack([np.broadcast_to(slope, len(points)) for slope in found])


def check_slopes(name):
    points = np.random.default_rng(1).normal(0, 2, (300, arity(name)))
    points = points[np.isfinite(value(name, points))]
    assert len(points) > 100
    for step, slope in zip(1e-7 * np.eye(arity(name)), slopes(name, points).T, strict=True):
        difference = (value(name, points + step) - value(name, points - step)) / 2e-7
        allowed = 1e-5 * np.abs(slope) + 1e-7 * (1 + np.abs(value(name, points)))
        assert (np.abs(slope - difference) <= allowed).all()


def check_tails(name, like=None):
    exact, *values = TAILS[like or name]
    points = np.stack(np.meshgrid(*values), axis=-1).reshape(-1, len(values))
    with mpmath.workdps(40):
        expected = np.array([exact(*map(mpmath.mpf, point)) for point in points], dtype=float)
    expected = expected.reshape(points.shape)
    np.testing.assert_allclose(slopes(name, points), expected, rtol=1e-12, atol=1e-307)


def check_code(name):
    grid = np.stack(np.meshgrid(*[SPECIAL] * arity(name)), axis=-1).reshape(-1, arity(name))
    points = np.vstack([boxes(arity(name), 400)[2], grid])
    run = tabulator(lambda *rows: compile_graph([graph(name)], *rows, width=4), arity(name), 1)
    found = np.concatenate([run(points[k : k + 4])[:, 0] for k in range(0, len(points), 4)])
    np.testing.assert_allclose(found, value(name, points), rtol=1e-12, atol=1e-300)


def check_bound(name):
    low, high, points = boxes(arity(name))
    (interval,), values = enclose([graph(name)], low, high), value(name, points)
    assert_encloses(interval, values)
    assert name == "divide" or interval.undefined[0, np.isnan(values)].all()  # 0 / 0 is a point

    ordinary = np.abs(points) + 0.123
    (tight,), values = enclose([graph(name)], ordinary, ordinary), value(name, ordinary)
    defined = ~np.isnan(values)
    for end in (tight.low[0], tight.high[0]):
        np.testing.assert_allclose(end[defined], values[defined], atol=1e-300)


@pytest.mark.parametrize("name", ENTRIES)
def test_the_machine_code_gives_the_value(name):
    check_code(name)


@pytest.mark.parametrize("name", ENTRIES)
def test_the_bound_holds_the_value_and_closes_in_on_it(name):
    check_bound(name)


@pytest.mark.parametrize("name", [name for name in OPERATORS if OPERATORS[name].slopes != ("nan",)])
def test_the_slopes_are_those_of_the_value(name):
    check_slopes(name)


@pytest.mark.parametrize("name", TAILS)
def test_the_slopes_keep_their_digits_in_the_tails(name):
    check_tails(name)


def test_a_slope_that_loses_digits_is_caught(monkeypatch):
    monkeypatch.setitem(OPERATORS, "wrong", OPERATORS["tanh"]._replace(slopes=("1 - value**2",)))
    check_slopes("wrong")
    with pytest.raises(AssertionError):
        check_tails("wrong", like="tanh")


def test_the_bound_of_atan2_says_where_it_jumps():
    jumping = {(-1, 1, -2, -1): True, (-1, 0, -2, -1): True, (0, 0, -1, 1): True}
    jumping |= {(-1, 1, 1, 2): False, (1, 2, -1, 1): False, (0, 1, -2, -1): False}
    ends = np.array(list(jumping), dtype=float)  # of the first argument, and then of the second
    (interval,) = enclose([graph("atan2")], ends[:, ::2], ends[:, 1::2])
    assert interval.jumps[0].tolist() == list(jumping.values())


@pytest.mark.parametrize("name", [name for name, entry in OPERATORS.items() if entry.exact])
def test_an_exact_operator_gives_whole_numbers_and_says_where_it_jumps(name):
    low, high, points = boxes(arity(name))
    (interval,), values = enclose([graph(name)], low, high), value(name, points)
    assert (values == np.floor(values)).all()
    assert interval.jumps[0, values != value(name, low)].all()


@pytest.mark.parametrize(
    ("check", "fault"),
    [
        (check_code, {"code": maths.expm1}),
        (check_slopes, {"slopes": ("1 / x",)}),
        (check_bound, {"bound": increasing(np.log1p)}),  # which forgets the domain
        (check_bound, {"bound": increasing(np.expm1, start=-1)}),
    ],
)
def test_a_wrong_entry_is_caught(check, fault, monkeypatch):
    monkeypatch.setitem(OPERATORS, "wrong", OPERATORS["log1p"]._replace(**fault))
    with pytest.raises(AssertionError):
        check("wrong")


def test_no_entry_hides_another():
    tables = [module.OPERATORS for module in (arithmetic, elementary, logic, special)]
    for table in (*tables, DEFINITIONS, saddle_point.DEFINITIONS, pieces.DEFINITIONS):
        assert all(VOCABULARY.entries[name] is entry for name, entry in table.items())
