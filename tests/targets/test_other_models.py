"""Well-known models, typed as a user would, beside plain versions."""

import numpy as np
import yaml
from plain_densities import assert_density, assert_gradient, total
from scipy import stats
from scipy.special import expit, logit
from scipy.stats import norm

import mcmc

ROWS = 12
_generator = np.random.default_rng(2)
DATA = {
    "x": _generator.normal(size=ROWS),
    "y": _generator.gamma(3, 0.5, ROWS),
    "event": [1, 0, 1] * 4,
    "group": [3, 1, 2, 4] * 3,
    "caught": [[0, 0, 0], [1, 0, 1], [0, 1, 0]] * 4,
}


def check(text, plain, **options):
    target = mcmc.Target(**yaml.safe_load(text), data=DATA)
    assert_density(target, plain, DATA, **options)
    assert_gradient(target, **options)


def test_autoregression_with_garch_errors():
    def plain(p, d):
        errors = d.y[2:] - p.beta[0] * d.y[1:-1] - p.beta[1] * d.y[:-2]
        variances = [1]
        for error in errors[:-1]:
            variances.append(0.1 + p.shock * error**2 + p.memory * variances[-1])
        return total(norm.logpdf(errors, 0, np.sqrt(variances)))

    text = """
        variables:
          beta: {size: 2}
          shock: {lower: 0, upper: 1}
          memory: {lower: 0, upper: 1 - shock}
        define:
          forecast: y[arange(2, len(y))[:, None] - arange(1, 3)] @ beta
          variance:
            for: t
            size: len(forecast)
            first: 1
            next: 0.1 + shock * (y[t + 1] - forecast[t - 1])**2 + memory * variance[t - 1]
        likelihood:
          y[2:]: normal(forecast, sqrt(variance))
    """
    check(text, plain, scales={"memory": 0.4})


def test_ordered_logistic_regression_with_infinite_outer_cuts():
    def plain(p, d):
        below = expit(np.array([-np.inf, *p.inner, np.inf]) - p.slope * d.x[:, None])
        return total(np.log(np.diff(below)[np.arange(ROWS), d.group - 1]))

    text = """
        variables: {inner: {size: 3, ordered: true}, slope: {}}
        define:
          cuts: concatenate(-inf, inner, inf)
        log_density:
          sum(log(inv_logit(cuts[group] - slope * x) - inv_logit(cuts[group - 1] - slope * x)))
    """
    check(text, plain)


def test_capture_and_recapture_with_unseen_animals():
    def plain(p, d):
        history = stats.bernoulli.pmf(d.caught, expit(logit(p.chance) + p.z[:, None])).prod(axis=1)
        unseen = ~d.caught.any(axis=1)
        return total(norm.logpdf(p.z), np.log(p.omega * history + (1 - p.omega) * unseen))

    text = """
        variables: {z: {size: len(caught)}, chance: {size: 3, lower: 0, upper: 1}}
        define:
          history: sum(bernoulli_logpdf(caught, inv_logit(logit(chance) + z[:, None])), axis=1)
          unseen: sum(caught, axis=1) == 0
        prior:
          omega: uniform(0, 1)
          z: normal(0, 1)
        log_density: sum(logaddexp(log(omega) + history, log((1 - omega) * unseen)))
    """
    check(text, plain)


def test_intercepts_and_slopes_that_correlate():
    def plain(p, d):
        covariance = np.outer(p.tau, p.tau) * [[1, p.rho], [p.rho, 1]]
        intercept, slope = p.line[d.group - 1].T
        prior = stats.multivariate_normal.logpdf(p.line, cov=covariance), norm.logpdf(p.tau)
        return total(*prior, norm.logpdf(d.y, intercept + slope * d.x))

    text = """
        variables: {line: {by: group, size: 2}, tau: {size: 2}}
        prior:
          line: multivariate_normal(0, outer(tau, tau) * [[1, rho], [rho, 1]])
          tau: half_normal(1)
          rho: uniform(-1, 1)
        likelihood:
          y: normal(line[group, 0] + line[group, 1] * x, 1)
    """
    check(text, plain)


def test_a_kalman_filter_is_a_multivariate_normal():
    def plain(p, d):
        covariance = 10 + p.q * np.minimum.outer(range(ROWS), range(ROWS)) + p.r * np.eye(ROWS)
        return stats.multivariate_normal.logpdf(d.y, cov=covariance)

    text = """
        variables: {q: {lower: 0}, r: {lower: 0}}
        define:
          P: {for: t, size: len(y), first: 10, next: "P[t - 1] * r / (P[t - 1] + r) + q"}
          gain: P / (P + r)
          m: {for: t, size: len(y), first: 0, next: "m[t - 1] + (gain * y)[t - 1]
            - gain[t - 1] * m[t - 1]"}
        likelihood:
          y: normal(m, sqrt(P + r))
    """
    check(text, plain)


def test_survival_with_the_censored_rows_picked_by_a_test():
    def plain(p, d):
        law = stats.weibull_min(p.shape, scale=np.exp(p.slope * d.x))
        return total(np.where(d.event, law.logpdf(d.y), law.logsf(d.y)))

    text = """
        variables: {shape: {lower: 0}, slope: {}}
        define: {scale: exp(slope * x), seen: event == 1}
        likelihood:
          y[seen]: weibull(shape, scale[seen])
        log_density: sum(weibull_logsf(y, shape, scale)[not event])
    """
    check(text, plain)
