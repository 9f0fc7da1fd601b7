"""Every scalar family's density, support and variates, against each other."""

import math
from itertools import product

import numpy as np
import pytest
from scipy import integrate, stats

import mcmc
from mcmc.distributions import FAMILIES
from mcmc.distributions.distribution import Distribution, distribution
from mcmc.formulas.graph import fixed
from mcmc.imports import files_behind, module_file

CANDIDATES = [0.6, 0.3, 2.5, 7.0, 40.0, -1.5]
SCALAR = [name for name, family in FAMILIES.items() if not family.axes]


def laws(name, *, valid=True):
    choices = product(CANDIDATES, repeat=len(FAMILIES[name].parameters))
    every = (Distribution(name, tuple(map(fixed, choice))) for choice in choices)
    return [law for law in every if law.valid.value == valid]


def spread(name):
    """A few valid laws, with small parameters and with large ones."""
    found = laws(name)
    return [found[k] for k in sorted({0, len(found) // 3, 2 * len(found) // 3, len(found) - 1})]


def text(law):
    return f"{law.name}({', '.join(str(p.value) for p in law.parameters)})"


def support(law):
    return [float(law.formula(end).value) for end in (law.family.lower, law.family.upper)]


def log_density(law, x):
    return law.log_density(fixed(np.ravel(x))).value.reshape(np.shape(x))


def draws(law, chains=32):
    target = mcmc.Target(variables={"x": {"integer": law.family.discrete}})
    sampler = mcmc.Direct(distribution={"x": text(law)})
    return mcmc.sample(target, sampler, 1000, chains=chains, seed=1)["x"]


def masses(law, edges):
    if law.family.discrete:
        whole = np.arange(max(edges[0], -2000), min(edges[-1], 2000) + 1)
        return np.histogram(whole, edges, weights=np.exp(log_density(law, whole)))[0]
    found = integrate.tanhsinh(lambda x: np.exp(log_density(law, x)), edges[:-1], edges[1:])
    return found.integral


def p_value(law, x):
    """Pearson's test that the draws (chain, draw) follow `law`. The first chain sets the bins."""
    (low, high), cuts = support(law), np.unique(np.quantile(x[0], np.arange(1, 20) / 20).round(9))
    if law.family.discrete:
        cuts = np.unique(np.floor(cuts)) + 0.5
    edges = np.r_[low, cuts[(low < cuts) & (cuts < high)], high]
    chances, counts = masses(law, edges), np.histogram(x[1:], edges)[0]
    assert chances.sum() == pytest.approx(1, abs=1e-4)
    assert counts.sum() == x[1:].size
    return stats.chisquare(counts, chances / chances.sum() * counts.sum()).pvalue


@pytest.mark.parametrize("name", SCALAR)
def test_the_density_has_mass_one_and_the_draws_follow_it(name):
    for law in spread(name):
        x = draws(law)
        assert np.isfinite(log_density(law, x[0])).all(), text(law)
        assert p_value(law, x) > 1e-6, text(law)
    np.testing.assert_array_equal(draws(law, chains=2), x[:2])  # whatever the other lanes do


@pytest.mark.parametrize(
    ("drawn", "claimed"), [("gamma(2, 1)", "gamma(2.1, 1)"), ("poisson(3)", "poisson(3.1)")]
)
def test_draws_from_another_law_are_caught(drawn, claimed):
    assert p_value(distribution(claimed, {}), draws(distribution(drawn, {}))) < 1e-6


@pytest.mark.parametrize("name", SCALAR)
def test_the_density_is_zero_outside_the_support(name):
    for law in spread(name):
        low, high = support(law)
        outside = [x for x in (low - 1, high + 1) if math.isfinite(x)]
        outside += [0.5] * law.family.discrete
        assert all(log_density(law, x) == -math.inf for x in outside), text(law)


@pytest.mark.parametrize("name", SCALAR)
def test_parameters_that_make_no_distribution_are_refused(name):
    for law in laws(name, valid=False)[:3]:
        assert np.isnan(log_density(law, 1.0))
        with pytest.raises(mcmc.InputError, match="needs finite parameters"):
            distribution(text(law), {})
    with pytest.raises(mcmc.InputError, match="needs finite parameters"):
        distribution(f"{name}({', '.join(['inf'] * len(FAMILIES[name].parameters))})", {})


@pytest.mark.parametrize("name", [name for name in SCALAR if FAMILIES[name].lumps])
def test_the_mass_near_an_end_falls_by_the_stated_power(name):
    for law in spread(name):
        for end, power in law.family.lumps.items():
            assert end in support(law)
            distances = 2.0 ** np.array({0: [-500, -490], 1: [-50, -40]}.get(end, [500, 490]))
            x = abs(end - distances) if math.isfinite(end) else np.sign(end) * distances
            (rise,) = np.diff(log_density(law, x) + np.log(distances))
            assert rise / math.log(2**10) == pytest.approx(law.formula(power).value, rel=1e-6)


@pytest.mark.parametrize("module", ["mcmc.settings", "mcmc.targets.model", "mcmc.samplers.laws"])
def test_whatever_reads_a_formula_is_seen_to_depend_on_every_family(module):
    homes = {module_file(family.draw.__module__) for family in FAMILIES.values()}
    assert homes <= files_behind(module_file(module))
