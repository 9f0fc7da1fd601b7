"""Every entry's value, machine code and bound, against each other."""

import numpy as np
import pytest
from formulas.boxes import assert_encloses, boxes

from mcmc.distributions import saddle_point, tails
from mcmc.distributions.language import VOCABULARY, build
from mcmc.engine import maths
from mcmc.formulas.compiler import compile_graph
from mcmc.formulas.enclosure import enclose
from mcmc.formulas.graph import apply, fixed, variable
from mcmc.formulas.interval import increasing
from mcmc.formulas.operators import OPERATORS, arithmetic, elementary, logic, special
from mcmc.formulas.operators.defined import DEFINITIONS
from mcmc.formulas.tabulate import tabulator

ENTRIES = [*OPERATORS, *(name for name, entry in DEFINITIONS.items() if entry.public)]
SPECIAL = [0.0, 1.0, -1.0, 0.5, 1e-310, 1e-20, 800.0, -800.0, 1e300, np.inf, -np.inf, np.nan]


def arity(name):
    return OPERATORS[name].arity if name in OPERATORS else len(DEFINITIONS[name].parameters)


def called(name, arguments):
    """An operator as it stands, with no rewriting."""
    if name in OPERATORS:
        return apply(name, *arguments)
    scope = {f"a{k}": argument for k, argument in enumerate(arguments)}
    return build(f"{name}({', '.join(scope)})", scope)


def graph(name):
    return called(name, [variable(row, None) for row in range(arity(name))])


def value(name, points):
    return called(name, [fixed(column) for column in points.T]).value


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
    for table in (*tables, DEFINITIONS, saddle_point.DEFINITIONS, tails.DEFINITIONS):
        assert all(VOCABULARY.entries[name] is entry for name, entry in table.items())
