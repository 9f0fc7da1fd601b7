import numpy as np
import pytest
from numpy.testing import assert_allclose

from mcmc.diagnostics import ess, mcse, rhat, summary
from mcmc.errors import InputError, McmcWarning


@pytest.mark.filterwarnings("error")
def test_a_good_run(ar1):
    x = ar1(0.3, 4, 2000)
    table = summary(np.stack([x + 1, x], axis=2), ["a", "b"])
    expected = {
        "mean": x.mean(),
        "sd": x.std(ddof=1),
        "mcse": mcse(x),
        **{f"{percent}%": np.percentile(x, percent) for percent in (2.5, 25, 50, 75, 97.5)},
        "ess_bulk": ess(x),
        "ess_tail": ess(x, "tail"),
        "rhat": rhat(x),
    }
    assert list(table.columns) == [*expected, "warning"]
    assert_allclose(table.loc["b", list(expected)].to_numpy(float), list(expected.values()))
    assert list(table["warning"]) == ["", ""]


def test_each_row_gives_its_own_reasons(ar1):
    good, offsets = ar1(0, 2, 1000), np.array([[0], [3]])
    variables = {
        "constant": np.full((2, 1000), 0.1),
        "stuck": 0 * good + offsets,
        "not mixed": good + offsets,
        "too short": ar1(0.95, 2, 1000),
        "infinite": np.where(good > 1, np.inf, good),
    }
    with pytest.warns(McmcWarning, match="undefined") as caught:
        table = summary(np.stack(list(variables.values()), axis=2), variables)
    assert len(caught) == 1
    assert all(reason in warning for reason, warning in table["warning"].items())
    assert table.loc["constant", "sd"] == 0


def test_one_draw():
    with pytest.warns(McmcWarning, match="too few"):
        assert summary([[[2.0]]]).loc["x[0]", "mean"] == 2


def test_shape_and_names_are_checked():
    with pytest.raises(InputError, match="chain, draw, dimension"):
        summary(np.zeros((4, 100)))
    with pytest.raises(InputError, match="1 names for 2"):
        summary(np.zeros((4, 100, 2)), ["a"])
