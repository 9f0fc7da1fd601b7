"""Each target of the league is the law that it says, and has the exact answers that it claims."""

import numpy as np
import pytest
from scipy import stats
from support import z_score

from mcmc.analysis.truth import Integrals, find_truth
from mcmc.study.document import Document
from mcmc.study.league import bundled_targets
from mcmc.study.study import Study

DRAWS = 200_000


def independent(law, size):
    log_density = getattr(law, "logpdf", None) or law.logpmf
    return lambda g: law.rvs((DRAWS, size), g), lambda x: log_density(x).sum(axis=1)


def given_the_first(first, others, size):
    """The first coordinate has the law `first`, and the rest are independent given it."""

    def draw(generator):
        x = first.rvs((DRAWS, 1), generator)
        return np.hstack([x, others(x).rvs((DRAWS, size - 1), generator)])

    return draw, lambda x: first.logpdf(x[:, 0]) + others(x[:, :1]).logpdf(x[:, 1:]).sum(axis=1)


def two_modes(*places):
    centres = np.outer(places, [1, 0, 0, 0, 0])

    def draw(generator):
        return generator.choice(centres, DRAWS, p=[0.25, 0.75]) + generator.normal(size=(DRAWS, 5))

    left, right = map(stats.multivariate_normal, centres)
    return draw, lambda x: np.logaddexp(left.logpdf(x), np.log(3) + right.logpdf(x))


ROW = stats.multivariate_normal(cov=0.99 ** abs(np.arange(10) - np.arange(10)[:, None]))
LAWS = {
    "scale": independent(stats.norm(1, [0.01, 0.1, 1, 10, 100]), 5),
    "correlation": (lambda generator: ROW.rvs(DRAWS, generator), ROW.logpdf),
    "dimension": independent(stats.norm(1), 30),
    "banana": given_the_first(stats.norm(), lambda x: stats.norm(x**2, 0.5), 2),
    "funnel": given_the_first(stats.norm(0, 3), lambda v: stats.norm(0, np.exp(v / 2)), 5),
    "heavy_tails": independent(stats.t(3), 5),
    "skew": independent(stats.loggamma(0.5), 5),
    "bound": independent(stats.halfnorm(), 5),
    "integers": independent(stats.poisson(4), 3),
    "near_modes": two_modes(-2, 2),
    "far_modes": two_modes(0, 20),
}


def cell_of(name):
    return Study(bundled_targets()[name]).cell(0)


def test_every_target_is_listed_and_checked():
    listed = bundled_targets()
    assert set(listed.values()) == set(listed["scale"].parent.iterdir())
    assert set(listed) == {*LAWS, "regression"}


@pytest.mark.parametrize("name", LAWS)
def test_independent_draws_of_the_law_give_the_truth(name):
    cell, (draw, log_density) = cell_of(name), LAWS[name]
    points, integrals = draw(np.random.default_rng(1)).astype(float), Integrals(cell, None)
    assert np.ptp(integrals.log_density(points[:500]) - log_density(points[:500])) < 1e-8
    truth = [cell.truth[quantity] for quantity in cell.quantities.names]
    assert (abs(z_score(integrals.quantities(points), truth)) < 4.5).all()


@pytest.fixture
def longley():
    data = Document(bundled_targets()["regression"]).values["target"]["data"]
    return np.array(list(data.values()), float).T


def test_the_data_give_the_certified_least_squares(longley):
    """The values are those of NIST's Statistical Reference Datasets."""
    centred = longley - longley.mean(axis=0)
    slopes = np.linalg.lstsq(centred[:, 1:], centred[:, 0])[0]
    certified = [
        15.06187227,
        -0.03581917929,
        -2.020229804,
        -1.033226867,
        -0.05110410565,
        1829.151465,
    ]
    np.testing.assert_allclose(slopes, certified, rtol=1e-8)


def test_the_regression_has_the_answers_of_a_sum_over_its_sd(longley):
    """Given the residual sd, the coefficients are normal."""
    standard = stats.zscore(longley, ddof=1)
    y, design = standard[:, 0], np.column_stack([np.ones(16), standard[:, 1:]])
    log_sds, weights, moments = np.linspace(-5, 1, 200), [], []
    for log_sd in log_sds:
        variance = np.exp(2 * log_sd)
        marginal = stats.multivariate_normal(cov=9 * design @ design.T + variance * np.eye(16))
        weights.append(marginal.pdf(y) * stats.norm.pdf(log_sd, 0, 3))
        covariance = np.linalg.inv(design.T @ design / variance + np.eye(7) / 9)
        mean = covariance @ design.T @ y / variance
        moments.append([mean[2], covariance[2, 2] + (mean[2] + 1) ** 2, log_sd, mean[6]])
    cell = cell_of("regression")
    assert cell.quantities.names == ["gnp_slope", "gnp_slope_squared", "log_sd", "year_slope"]
    truth = find_truth(cell, Integrals(cell, None), None)
    np.testing.assert_allclose(truth.values, np.average(moments, 0, weights), rtol=1e-7)
    assert (truth.errors < 1e-6).all()
