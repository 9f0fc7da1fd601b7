"""Draws that were seeded, arranged or saved wrongly, and sound ones that could pass for them."""

import numpy as np
import pytest
from scipy.signal import lfilter

from mcmc.diagnostics import correlation_time, ess, mcse, rhat, summary
from mcmc.diagnostics._hamiltonian import sampler_warnings
from mcmc.diagnostics._mishaps import mishaps
from mcmc.errors import InputError, McmcWarning


def metropolis(rng, starts, length, step, *, one_seed=False):
    x, chains = np.array(starts, dtype=float), []
    for _ in range(length):
        size = 1 if one_seed else len(x)
        candidate = x + step * rng.normal(size=size)
        x = np.where(np.log(rng.random(size)) < (x**2 - candidate**2) / 2, candidate, x)
        chains.append(x)
    return np.transpose(chains)


FAULTY = {
    "chains 0, 1, 2 and 3 are copies": lambda ar1: ar1(0.5, 1, 1000).repeat(4, axis=0),
    "chains 1 and 3 are copies": lambda ar1: (ar1(0.5, 3, 1000) > 0)[[0, 1, 2, 1]],
    "chains 0 and 1 are copies": lambda ar1: ar1(0.5, 1200)[np.arange(1000) + np.c_[[0, 200]]],
    "last draws of chain 0 are a copy": lambda ar1: np.tile(ar1(0.5, 1, 1000), 2),
    "chains 0 and 1 move in step": lambda ar1: ar1(0.5, 1000) + ar1(0.5, 2, 1000) / 50,
    "alternate between 32 chains": lambda ar1: ar1(0.98, 32, 400).T.reshape(1, -1),
    "alternate between 3 chains": lambda ar1: ar1(0, 1, 900) + np.arange(900) % 3 * 5,
    "alternate between 8 chains": lambda ar1: np.exp(3 * ar1(0.3, 8, 500)).T.reshape(1, -1),
    "swapped, as these would be 500 chains": lambda ar1: ar1(0.9, 128, 500).T,
    "swapped, as these would be 100 chains": lambda ar1: ar1(0.9, 200, 100).T,
    "swapped, as these would be 1,000 chains": lambda ar1: ar1(0, 1000, 4),
    "rounded to steps of 10,": lambda ar1: np.round(2451545 + 2 * ar1(0, 4, 1000), -1),
    "rounded to steps of 1,": lambda ar1: np.round(245154.5 + 0.2 * ar1(0, 4, 1000)),
    "rounded to steps of 0.01,": lambda ar1: np.round(1234.565 + 0.003 * ar1(0, 4, 1000), 2),
    "rounded to steps of 0.001,": lambda ar1: np.round(0.0012 + 0.0004 * ar1(0, 4, 1000), 3),
    "rounded to steps of 8,": lambda ar1: (1e8 + 3 * ar1(0, 4, 1000)).astype(np.float32),
}


@pytest.mark.parametrize("reason", FAULTY)
def test_each_function_names_the_mishap_once(ar1, reason):
    x = FAULTY[reason](ar1)
    for function in (ess, mcse, rhat, correlation_time):
        with pytest.warns(McmcWarning, match=reason) as caught:
            function(x)
        assert [warning.filename for warning in caught] == [__file__]
    with pytest.warns(McmcWarning, match=reason):
        assert reason in summary(x[..., None])["warning"].iloc[0]


def test_metropolis_from_one_seed_and_different_starts(rng):
    chains = metropolis(rng, [-3, -1, 1, 3], 1000, 2.4, one_seed=True)
    assert "chains 0, 1, 2 and 3" in mishaps(chains)[0]


@pytest.mark.parametrize("shape", [(1, 50), (1, 2000), (4, 12), (4, 1000), (32, 200), (300, 20)])
def test_sound_draws_raise_no_alarm(rng, ar1, shape):
    chains, length = shape
    turns = np.cumsum(rng.random(shape) < 0.02, axis=1)
    sound = {
        **{f"AR(1), {phi}": ar1(phi, *shape) for phi in (0, 0.9, 0.995, -0.9, -0.99)},
        "heavy tails": rng.standard_cauchy(shape),
        "single precision": ar1(0.5, *shape).astype(np.float32),
        "counts": rng.poisson(3, shape),
        "large counts": 2451545 + np.round(2 * ar1(0.5, *shape)),
        "tens": 10 * rng.poisson(1, shape),
        "tenths": rng.binomial(10, 0.3, shape) / 10,
        "rare event": rng.random(shape) < 0.005,
        "flipping": np.cumsum(rng.random(shape) < 0.98, axis=1) % 2,
        "lifted walk": np.cumsum(1 - 2 * (turns % 2), axis=1) % 20,
        "oscillating": lfilter([1], [1, 0, 0.81], rng.normal(size=shape)),
        "constant": np.ones(shape),
        "sticky": metropolis(rng, np.zeros(chains), length, 50),
        "ordered starts": metropolis(rng, np.linspace(-20, 20, chains), length, 1),
        "shared transient": ar1(0.9, *shape) + 50 * 0.95 ** np.arange(length),
    }
    assert {name: found for name, x in sound.items() if (found := mishaps(x.astype(float)))} == {}


def test_a_mask_inside_a_list_is_refused():
    chain = np.ma.masked_equal([[1.0], [-999.0], [2.0]], -999)
    with pytest.raises(InputError, match="masked"):
        summary([chain, chain])


def test_bfmi_is_judged_for_each_chain(ar1):
    # For AR(1), E-BFMI is 2(1 − φ).
    energy = np.stack([ar1(0.7, 50_000), ar1(0.9, 50_000)])
    (warning,) = sampler_warnings({"energy": energy}, "AB")
    assert float(warning.split("E-BFMI is ")[1].split(" in chain B.")[0]) == pytest.approx(
        0.2, abs=0.02
    )
