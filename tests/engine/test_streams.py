from dataclasses import dataclass

import numpy as np
import pytest
from scipy import stats

import mcmc
from mcmc.engine.kernels import kernel
from mcmc.engine.memory import Rows, Struct, view, word_rows
from mcmc.engine.streams import Streams, open_streams, random_bits, seed_sequence
from mcmc.engine.vectors import LANES, Mask, Word


@dataclass(eq=False)
class Bits(Struct):
    streams: Streams
    out: Rows[Word]


@kernel
def hundred_words(bits: Bits, active: Mask):
    for k in range(100):
        bits.out[k] = random_bits(bits.streams, active)


def test_each_lane_is_numpys_sfc64_and_moves_only_when_active():
    seeds = [seed_sequence(7, "ab" * 16, replicate) for replicate in range(LANES)]
    expected = np.array([np.random.SFC64(seed).random_raw(300) for seed in seeds]).T
    bits = Bits(open_streams(seeds), word_rows(100))
    step = hundred_words.bind(bits)
    step.run()
    np.testing.assert_array_equal(view(bits.out), expected[:100])
    step.run(0b1)
    step.run()
    np.testing.assert_array_equal(view(bits.out)[:, 0], expected[200:, 0])
    np.testing.assert_array_equal(view(bits.out)[:, 1:], expected[100:200, 1:])
    assert len(np.unique(expected)) == expected.size


@pytest.mark.parametrize(
    ("text", "law"),
    [
        ("normal(1, 2)", stats.norm(1, 2)),
        ("uniform(-1, 3)", stats.uniform(-1, 4)),
        ("exponential(2)", stats.expon(scale=0.5)),
        ("laplace(1, 2)", stats.laplace(1, 2)),
        ("gamma(3.5, 2)", stats.gamma(3.5, scale=0.5)),
        ("gamma(0.2, 1)", stats.gamma(0.2)),
        ("beta(0.5, 3)", stats.beta(0.5, 3)),
        ("lognormal(1, 0.5)", stats.lognorm(0.5, scale=np.e)),
        ("cauchy(1, 2)", stats.cauchy(1, 2)),
        ("student_t(3, 1, 2)", stats.t(3, 1, 2)),
        ("bernoulli(0.3)", stats.bernoulli(0.3)),
        ("binomial(7, 0.3)", stats.binom(7, 0.3)),
        ("binomial(1000, 0.9)", stats.binom(1000, 0.9)),
        ("poisson(3)", stats.poisson(3)),
        ("poisson(400)", stats.poisson(400)),
    ],
)
def test_each_distribution_draws_and_evaluates_as_scipys(text, law):
    discrete = hasattr(law, "pmf")
    variables = {"x": {"integer": discrete}}
    target = mcmc.Target(text.replace("(", "_logpdf(x, "), variables)
    x = mcmc.sample(target, mcmc.Direct(distribution={"x": text}), 2000, chains=40, seed=1)[
        "x"
    ].ravel()
    uniforms = law.cdf(x) - (
        law.pmf(x) * np.random.default_rng(1).random(len(x)) if discrete else 0
    )
    assert stats.kstest(uniforms, "uniform").pvalue > 1e-5

    points = np.concatenate([x[:200], [-5, -1, 0, 0.5, 1, 8, 101]])
    expected = law.logpmf(points) if discrete else law.logpdf(points)
    found = target.log_density(points[:, None])
    np.testing.assert_allclose(found, expected, rtol=1e-10, atol=1e-11)
