import numpy as np
import pytest

from mcmc.draws.to_arviz import to_arviz
from mcmc.errors import McmcWarning

pytest.importorskip("arviz")


@pytest.mark.parametrize(
    ("sizes", "expected"),
    [
        ({"win": (), "draw": ()}, ["win", "draw_"]),
        ({"chain": (3,), "chain_": (), "draw": ()}, ["chain__", "chain_", "draw_"]),
        ({"z": (3,), "z_dim_0": ()}, ["z", "z_dim_0_"]),
    ],
)
def test_a_variable_named_like_an_axis_is_renamed(sizes, expected):
    rng = np.random.default_rng(1)
    variables = {name: rng.normal(size=(2, 5, *size)) for name, size in sizes.items()}
    with pytest.warns(McmcWarning, match=f"is renamed '{expected[-1]}'"):
        posterior = to_arviz(variables, None).posterior
    assert list(posterior.data_vars) == expected
    for name, draws in zip(expected, variables.values(), strict=True):
        np.testing.assert_array_equal(posterior[name], draws)
