"""One harness for every sampler, and samplers broken on purpose that it must reject."""

import copy
from dataclasses import dataclass

import numpy as np
import pytest
from scipy import stats
from support import z_score

import mcmc
from mcmc import (
    Barker,
    Cycle,
    Direct,
    Ensemble,
    Flip,
    Gibbs,
    Hmc,
    Importance,
    Independence,
    Mala,
    MetropolisHastings,
    Mixture,
    Nuts,
    RandomWalk,
    Rejection,
    Slice,
    Smc,
    Tempering,
)
from mcmc.chessboard.transfer import board_counts, occupied_law
from mcmc.engine import memory
from mcmc.engine.kernels import kernel
from mcmc.engine.sequence import in_turn
from mcmc.engine.vectors import Mask, where
from mcmc.formulas.graph import literal
from mcmc.samplers.base import METHODS
from mcmc.samplers.gradient.integrator import Flight
from mcmc.samplers.hastings import _Hastings, _hastings
from mcmc.samplers.laws import Laws
from mcmc.targets import free
from mcmc.targets.transforms import constrained


@dataclass
class Law:
    """A target, and the known law of each of some functions of a point."""

    target: mcmc.Target
    margins: list


def law(formula, variables, *margins, **options):
    first = [(lambda x: x[..., 0], margin) for margin in margins[:1]]
    return Law(mcmc.Target(formula, variables, **options), first + list(margins[1:]))


def board(size, cost):
    chances = occupied_law(board_counts(size), cost)
    margin = stats.rv_discrete(values=(np.arange(len(chances)), chances))
    return law(None, None, margin, model="chessboard", constants={"size": size, "K": cost})


class TwoModes(stats.rv_continuous):
    def _cdf(self, x):
        return 0.3 * stats.norm.cdf(x + 6) + 0.7 * stats.norm.cdf(x - 6)

    def _stats(self):
        return 0.3 * -6 + 0.7 * 6, None, None, None


NORMAL = law("-x**2 / (2 * v)", ["x"], stats.norm(), constants={"v": 1})
GAMMA = law(
    "gamma_logpdf(x, 3, 2)", {"x": {"lower": 0}}, stats.gamma(3, scale=0.5), normalized=True
)
POISSON = law("poisson_logpdf(k, 4)", {"k": {"lower": 0, "integer": True}}, stats.poisson(4))
MODES = law("logaddexp(log(0.3) - (x + 6)**2 / 2, log(0.7) - (x - 6)**2 / 2)", ["x"], TwoModes())
PAIR = law(  # correlation 0.8
    "-(x**2 - 1.6 * x * y + y**2) / 0.72",
    ["x", "y"],
    stats.norm(),
    (lambda p: p[..., 0] - p[..., 1], stats.norm(0, 0.4**0.5)),
)
VECTOR = law(
    "-sum(z**2) / 2",
    {"z": {"size": 5}},
    stats.norm(),
    (lambda z: np.sum(z**2, axis=-1), stats.chi2(5)),
)
COUNTS = law(
    "sum(poisson_logpdf(k, 2))",
    {"k": {"lower": 0, "integer": True, "size": 2}},
    stats.poisson(2),
    (lambda k: k.sum(axis=-1), stats.poisson(4)),
)
MIXED = law(
    "binomial_logpdf(k, 6, p) + beta_logpdf(p, 2, 3)",
    {"k": {"lower": 0, "upper": 6, "integer": True}, "p": {"lower": 0, "upper": 1}},
    stats.betabinom(6, 2, 3),
    (lambda x: x[..., 1], stats.beta(2, 3)),
)
TRIANGLE = law(
    "log(x < y)",
    {"x": {"lower": 0, "upper": 1}, "y": {"lower": 0, "upper": 1}},
    stats.beta(1, 2),
    (lambda p: p[..., 0] / p[..., 1], stats.uniform()),
)
SIGNS = law(  # the prior puts 30% of its mass below 0, and the data say only that x is ±6
    "log(0.3 * (x < 0) + 0.7 * (x >= 0)) - (abs(x) - 6)**2 / 2 + x**2 / 50",
    None,
    TwoModes(),
    prior={"x": "normal(0, 5)"},
)
RATE = law(None, None, stats.gamma(9, scale=1 / 4), prior={"r": "gamma(2, 1)"},
           likelihood={"y": "poisson(r)"}, data={"y": [1, 4, 2]})  # fmt: skip
SHARES = law(None, {"w": {"size": 3}}, stats.beta(3, 5), prior={"w": "dirichlet([1, 2, 2])"},
             likelihood={"y": "categorical(w)"}, data={"y": [0, 0, 1]})  # fmt: skip
THINNED = law(  # 3 were seen, and the others are a Poisson count
    "binomial_logpdf(3, k, 0.5)",
    {"k": {"lower": 3}},
    stats.poisson(4, loc=3),
    prior={"k": "poisson(8)"},
)
ORDERED = Law(
    mcmc.Target(
        "sum(log(x))", {"x": {"size": 2, "ordered": True, "upper": 1}}, prior={"x": "uniform(0, 3)"}
    ),
    [(lambda x: x[..., 1], stats.beta(4, 1))],
)
WITH_PRIORS = {
    "signs": SIGNS,
    "a rate": RATE,
    "shares": SHARES,
    "a count": THINNED,
    "a cut": ORDERED,
}
SUCCESSIVE = {"x": "normal(0.8 * y, 0.6)", "y": "normal(0, 1)"}
CONDITIONALS = {"x": "normal(0.8 * y, 0.6)", "y": "normal(0.8 * x, 0.6)"}
JUMP = Independence(proposal={"x": "normal(1, 2)"})

CASES = {
    "direct": (GAMMA, Direct(distribution={"x": "gamma(3, 2)"})),
    "inverse cdf": (
        law("-x", {"x": {"lower": 0}}, stats.expon()),
        Direct(inverse_cdf="-log(1 - u)"),
    ),
    "successive conditionals": (PAIR, Direct(distribution=SUCCESSIVE)),
    "a count given its chance": (
        MIXED,
        Direct(distribution={"k": "binomial(6, p)", "p": "beta(2, 3)"}),
    ),
    "successive inverses": (TRIANGLE, Direct(inverse_cdf={"x": "u * y", "y": "sqrt(u)"})),
    "rejection": (NORMAL, Rejection(proposal={"x": "laplace(0, 1)"}, bound=3.3)),
    "importance": (GAMMA, Importance(proposal={"x": "exponential(0.5)"})),
    "self-normalised": (NORMAL, Importance(proposal={"x": "student_t(3, 1, 2)"})),
    "normal steps": (GAMMA, RandomWalk(scale=1.5)),
    "laplace steps": (NORMAL, RandomWalk(step="laplace")),
    "uniform steps": (PAIR, RandomWalk(step="uniform", scale=[1, 2])),
    "walk on a vector": (VECTOR, RandomWalk()),
    "walk on an integer": (POISSON, RandomWalk()),
    "walk on two integers": (COUNTS, RandomWalk()),
    "walk on both kinds": (MIXED, RandomWalk(scale={"p": 0.3})),
    "adaptive": (PAIR, RandomWalk(adapt=True, scale=50)),
    "reweighted walk": (NORMAL, RandomWalk(scale=3, reweight_from={"v": 3})),
    "independence": (NORMAL, JUMP),
    "independence on an integer": (POISSON, Independence(proposal={"k": "poisson(5)"})),
    "multiplicative": (GAMMA, MetropolisHastings(proposal={"x": "lognormal(log(x), 1)"})),
    "drifting": (VECTOR, MetropolisHastings(proposal={"z": "normal(0.8 * z + 0.2, 0.7)"})),
    "gibbs": (PAIR, Gibbs(conditionals=CONDITIONALS)),
    "random scan": (PAIR, Gibbs(conditionals=CONDITIONALS, scan="random")),
    "gibbs and slice": (MIXED, Gibbs(conditionals={"k": "binomial(6, p)"})),
    "truncated gibbs": (
        law("-x**2 / 2", {"x": {"lower": 0}}, stats.halfnorm()),
        Gibbs(conditionals={"x": "normal(0, 1)"}),
    ),
    "slice": (GAMMA, Slice(width=0.3)),
    "slice on an integer": (POISSON, Slice()),
    "tempering": (MODES, Tempering(temperatures=[1, 4, 16, 64])),
    "tempered slice": (MODES, Tempering(temperatures=[1, 6, 36], sampler=Slice())),
    "adaptive slice": (GAMMA, Slice(width=1e3, adapt=True)),
    **{
        f"{kind._method} from a prior for {name}": (known, kind())
        for kind in (Tempering, Smc)
        for name, known in WITH_PRIORS.items()
    },
    "tempering from a proposal": (MODES, Tempering(proposal={"x": "laplace(1, 5)"}, rungs=4)),
    "tempering with no reference": (MODES, Tempering(sampler=Slice())),
    "tempering a walk": (SIGNS, Tempering(sampler=RandomWalk())),
    "tempering on both kinds": (MIXED, Tempering(rungs=3)),
    "smc from a proposal": (GAMMA, Smc(proposal={"x": "normal(3, 4)"}, moves=2)),
    "smc on both kinds": (MIXED, Smc(proposal={"k": "poisson(4)", "p": "uniform(0, 1)"})),
    "ensemble": (PAIR, Ensemble(walkers=4)),
    "stretches": (VECTOR, Ensemble(stretch=1, walkers=10)),
    "differences": (GAMMA, Ensemble(stretch=0, transform=True)),
    "ensemble on a simplex": (SHARES, Ensemble()),
    "mixture": (NORMAL, Mixture(of=[RandomWalk(weight=3), JUMP, Slice()])),
    "cycle": (
        PAIR,
        Cycle(
            of=[
                RandomWalk(variables=["x"]),
                Gibbs(conditionals={"y": CONDITIONALS["y"]}, order=["y"]),
            ]
        ),
    ),
    **{
        f"{kind._method} {name}": (known, kind(**settings))
        for kind in (Nuts, Hmc, Mala, Barker)
        for name, known, settings in [
            ("with a bound", GAMMA, {}),
            ("with a dense metric", PAIR, {"metric": "dense"}),
            ("with a long step", VECTOR, {"step_size": 1.3}),
            ("against a wall", TRIANGLE, {}),
        ]
    },
    "nuts with deep trees": (PAIR, Nuts(metric="diagonal", step_size=0.15)),
    "nuts cut short": (PAIR, Nuts(step_size=0.3, max_depth=2)),
    "nuts beside an integer": (MIXED, Cycle(of=[Nuts(), Slice(variables=["k"])])),
    "gradients in turn": (PAIR, Cycle(of=[Hmc(variables=["x"]), Barker(variables=["y"])])),
    "gradients at random": (GAMMA, Mixture(of=[Nuts(), Mala(), RandomWalk()])),
    "tempered nuts": (MODES, Tempering(temperatures=[1, 6, 36], sampler=Nuts())),
    "reweighted nuts": (NORMAL, Nuts(reweight_from={"v": 3})),
    "flip": (board(5, 0), Flip()),
    "flip, K > 0": (board(6, 1), Flip(probability=0.5)),
    "flip, K < 0": (board(4, -1), Flip()),
    "flip, one square": (board(1, 1), Flip()),
    "reweighted flip": (board(4, 0.5), Flip(reweight_from={"K": 0})),
    "python": (NORMAL, mcmc.PythonSampler(function=lambda rng, target, n: rng.normal(size=n))),
}


def largest_z(known, sampler, chains=100, length=1500):
    """Over the chances of lying below five quantiles, and the mean, of each margin."""
    draws = mcmc.sample(known.target, sampler, length, chains=chains, burn_in=length, seed=1)
    weights = (
        np.ones(draws.values.shape[:2]) if draws.log_weights is None else np.exp(draws.log_weights)
    )
    scores = []
    for function, margin in known.margins:
        x = function(draws.values)
        cuts = [
            cut for cut in margin.ppf([0.05, 0.25, 0.5, 0.75, 0.95]) if margin.cdf(cut) < 1 - 1e-9
        ]
        deviations = [x - margin.mean(), *((x <= cut) - margin.cdf(cut) for cut in cuts)]
        scores += [z_score(np.mean(weights * deviation, axis=1), 0) for deviation in deviations]
    return np.abs(scores).max()


@pytest.mark.parametrize("name", CASES)
def test_the_draws_follow_the_law(name):
    assert largest_z(*CASES[name]) < 5


def test_every_method_is_in_the_harness():
    assert {sampler._method for _, sampler in CASES.values()} == set(METHODS)


class WithoutHastingsFactor(Independence):
    def _bind(self, site):
        logs = memory.rows(2)
        zeros = site.formula([literal(0), literal(0)], logs)
        return _hastings.bind(
            _Hastings(site.chain, Laws(self.proposal, site.model).draw(site), zeros, logs)
        )


def retrying(rng, target, length):
    x = mcmc.sample(
        target, RandomWalk(scale=2.4), 4 * length, chains=1, seed=int(rng.integers(2**53))
    )["x"][0]
    return x[1:][np.diff(x) != 0][:length]


@pytest.mark.parametrize(
    ("known", "sampler"),
    [
        (NORMAL, WithoutHastingsFactor(proposal=JUMP.proposal)),
        (NORMAL, mcmc.PythonSampler(function=retrying)),
        (NORMAL, Rejection(proposal={"x": "laplace(0, 1)"}, bound=2.5, allow_violation=True)),
        (PAIR, Gibbs(conditionals=CONDITIONALS | {"x": "normal(0.75 * y, 0.6)"})),
        (PAIR, Direct(distribution=SUCCESSIVE | {"x": "normal(0, 1)"})),
    ],
    ids=["no Hastings factor", "retrying", "low envelope", "wrong conditional", "margins alone"],
)
def test_the_harness_rejects_a_broken_sampler(known, sampler):
    assert largest_z(known, sampler) > 5


@kernel
def _belittle(flight: Flight, active: Mask) -> None:
    flight.draw.state.height -= where(active, 1e4, 0.0)


@pytest.mark.parametrize("kind", [Nuts, Hmc, Mala, Barker])
def test_the_harness_rejects_a_gradient_sampler_that_takes_every_point_alike(kind):
    class Unadjusted(kind):
        def _transition(self, flight):
            begin, go_on = super()._transition(flight)
            return in_turn([_belittle.bind(flight), begin]), go_on

    assert largest_z(VECTOR, Unadjusted(step_size=1.3)) > 5


@pytest.mark.parametrize(
    ("sampler", "known"),
    [(Smc(), RATE), (Tempering(), RATE), (Ensemble(transform=True), GAMMA)],
    ids=lambda own: getattr(own, "_method", ""),
)
def test_the_harness_rejects_one_of_these_without_its_jacobian(sampler, known, monkeypatch):
    monkeypatch.setattr(free, "constrained", lambda *given: (constrained(*given)[0], literal(0)))
    assert largest_z(Law(copy.deepcopy(known.target), known.margins), sampler) > 5


def test_adaptation_finds_the_shape_and_the_acceptance_rate():
    target = mcmc.Target("-((x - y) / 1e-3)**2 / 2 - ((x + y) / 10)**2 / 2", ["x", "y"])
    walk = RandomWalk(adapt=True, target_acceptance=0.3)
    draws = mcmc.sample(target, walk, 4000, chains=16, burn_in=6000, start=[0, 0], seed=1)
    assert abs(draws.acceptance.mean() - 0.3) < 0.05
    assert mcmc.diagnostics.correlation_time(draws["x"]) < 15  # about 7.5 with the ideal steps


def test_steps_stop_adapting_after_burn_in():
    flat = mcmc.Target("0", ["x"])  # always accepts, so adapting would lengthen the steps forever
    walk = RandomWalk(adapt=True, step="uniform")
    steps = np.abs(np.diff(mcmc.sample(flat, walk, 4000, burn_in=10, seed=1)["x"]))
    np.testing.assert_allclose(steps[:, :2000].max(axis=1), steps[:, 2000:].max(axis=1), rtol=0.01)
