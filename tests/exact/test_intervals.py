import numpy as np
import pytest
from formulas.boxes import assert_encloses, boxes

from mcmc.formulas.enclosure import enclose
from mcmc.formulas.graph import Node, apply, fixed, literal, take, total, variable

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
    z = variable(0, 3)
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
