import numpy as np
import pytest
from formulas.boxes import assert_encloses, boxes

from mcmc.distributions.language import build
from mcmc.formulas import enclosure
from mcmc.formulas.enclosure import enclose, has_bounds
from mcmc.formulas.graph import Node, apply, fixed, literal, take, total, variable
from mcmc.formulas.tabulate import graph_function
from mcmc.targets.target import Target

x, y = variable(0, ()), variable(1, ())


@pytest.mark.parametrize("exponent", [-3, -2, -1, -0.5, 0, 0.5, 1, 2, 3, 4])
def test_powers(exponent):
    low, high, points = boxes(1)
    (interval,) = enclose([apply("power", x, literal(exponent))], low, high)
    with np.errstate(all="ignore"):
        assert_encloses(interval, points[:, 0] ** float(exponent))


def bounds(node: Node, low, high):
    (interval,) = enclose([node], np.array([low], float), np.array([high], float))
    return (
        interval.low.item(),
        interval.high.item(),
        interval.undefined.item(),
        interval.jumps.item(),
    )


def test_vectors():
    z = variable(0, (3,))
    weighted = total(apply("multiply", take(z, [2, 0]), fixed([1, -10])))
    assert bounds(weighted, [1, 2, 3], [2, 3, 4]) == (-17, -6, False, False)
    assert bounds(take(z, 1), [1, 2, 3], [2, 3, 4]) == (2, 3, False, False)


def test_a_square_is_not_negative():
    assert bounds(apply("multiply", x, x), [-1], [2]) == (0, 4, False, False)


def test_a_guard_decides_whether_nan_can_occur():
    guarded = apply("where", apply("less", literal(0), y), x, literal(np.nan))
    assert bounds(guarded, [1, 1], [2, 2]) == (1, 2, False, False)
    assert bounds(guarded, [1, -1], [2, 2]) == (1, 2, True, True)


def test_a_comparison_with_nan_is_false():
    assert bounds(apply("less", apply("sqrt", x), literal(5)), [-1], [1]) == (0, 1, False, True)


def of_arrays(formula):
    define = {
        "v": "[a, b, a * b]",
        "short": {
            "for": "t",
            "size": 3,
            "first": "v",
            "next": "tanh(A.T @ (A @ short[t - 1]) / t)",
        },
        "long": {"for": "t", "size": 500, "first": "a", "next": "long[t - 1] / 2 + b / t"},
    }
    data = {"A": [[1, -2, 0], [3, 0.5, -1]], "S": [[4, -1], [-1, 2]]}
    model = Target("0", variables=["a", "b"], data=data, define=define)._model
    return build(formula, model.scope())


@pytest.mark.parametrize(
    "formula",
    [
        "v",
        "A @ v",
        "[a, b] @ A",
        "outer(v, v) @ A.T",
        "outer(v, v) @ v",
        "diag(v)",
        "logsumexp(outer(concatenate(v, v), v), axis=0)",
        "solve(cholesky(S), [a, b])",
        "cumsum(v)",
        "short",
        "long[-1]",
    ],
)
def test_operations_on_arrays_have_bounds_that_close_on_a_point(formula, monkeypatch):
    node, (low, high, points) = of_arrays(formula), boxes(2, count=300)
    values = graph_function([node], 2)(points).T
    (tight,) = enclose([node], points, points, thorough=True)
    np.testing.assert_allclose([tight.low, tight.high], [values, values], rtol=1e-9, atol=1e-9)
    monkeypatch.setattr(enclosure, "_MOST_NUMBERS", 100_000 if "long" in formula else 1000)
    (interval,) = enclose([node], low - 1e-9, high + 1e-9, thorough=True)
    assert_encloses(interval, values)
    assert not (interval.undefined | interval.jumps).any()


@pytest.mark.parametrize("formula", ["long[-1]", "cholesky(a * S)[1, 1]", "solve(a * S, v[:2])[0]"])
def test_what_has_no_bounds_claims_none(formula):
    assert not has_bounds(node := of_arrays(formula))
    assert bounds(node, [1, 1], [2, 2])[:3] == (-np.inf, np.inf, True)
