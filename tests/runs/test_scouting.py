import numpy as np
import pytest

import mcmc

pytestmark = pytest.mark.filterwarnings("ignore::mcmc.McmcWarning")


def share_on_the_right(tilt, **settings):
    """Of chains on a mixture with modes at −1 and 1, the second higher by about 20 × `tilt`."""
    target = mcmc.Target(
        "sum(logaddexp(-50 * (y + x)**2, tilt - 50 * (y - x)**2))",
        ["x"],
        data={"y": np.linspace(0.9, 1.1, 20)},
        constants={"tilt": tilt},
    )
    draws = mcmc.sample(target, mcmc.Nuts(), 10, seed=1, **{"chains": 128} | settings)
    return (draws["x"][:, -1] > 0).mean(), draws["x"]


def test_chains_keep_out_of_a_mode_with_no_mass():
    assert share_on_the_right(2)[0] > 0.95
    assert share_on_the_right(2, start={"x": "uniform(-2, 2)"})[0] < 0.8


def test_chains_still_find_a_lower_mode_that_matters():
    assert 0.3 < share_on_the_right(0.2)[0] < 0.7


def test_a_chain_scouts_alike_whatever_its_neighbours():
    np.testing.assert_array_equal(share_on_the_right(2, chains=3)[1], share_on_the_right(2)[1][:3])
