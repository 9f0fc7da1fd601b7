"""The families as textbooks and SciPy have them, to hold the package's own forms to."""

import mpmath as mp
import numpy as np
from mpmath import exp, log, loggamma
from scipy import stats

from mcmc.distributions.language import build
from mcmc.engine import memory
from mcmc.formulas.compiler import compile_graph
from mcmc.formulas.graph import fixed, variable

SCIPY = {
    "normal": stats.norm,
    "uniform": lambda low, high: stats.uniform(low, high - low),
    "exponential": lambda rate: stats.expon(scale=1 / rate),
    "laplace": stats.laplace,
    "gamma": lambda shape, rate: stats.gamma(shape, scale=1 / rate),
    "beta": stats.beta,
    "lognormal": lambda mean, sd: stats.lognorm(sd, scale=float(exp(mean))),
    "cauchy": stats.cauchy,
    "student_t": stats.t,
    "logistic": stats.logistic,
    "half_normal": lambda sd: stats.halfnorm(scale=sd),
    "half_cauchy": lambda scale: stats.halfcauchy(scale=scale),
    "inverse_gamma": lambda shape, scale: stats.invgamma(shape, scale=scale),
    "chi_square": stats.chi2,
    "weibull": lambda shape, scale: stats.weibull_min(shape, scale=scale),
    "pareto": lambda minimum, shape: stats.pareto(shape, scale=minimum),
    "bernoulli": stats.bernoulli,
    "binomial": stats.binom,
    "poisson": stats.poisson,
    "geometric": lambda p: stats.geom(p, loc=-1),
    "negative_binomial": lambda mean, size: stats.nbinom(size, size / (size + mean)),
    "beta_binomial": stats.betabinom,
}


def log_beta(a, b):
    return loggamma(a) + loggamma(b) - loggamma(a + b)


LOG_DENSITIES = {
    "logistic": lambda x, at, s: (at - x) / s - 2 * mp.log1p(exp((at - x) / s)) - log(s),
    "half_normal": lambda x, sd: log(2 * mp.npdf(x, 0, sd)),
    "half_cauchy": lambda x, s: log(2 * s / mp.pi / (s**2 + x**2)),
    "inverse_gamma": lambda x, a, b: a * log(b) - loggamma(a) - (a + 1) * log(x) - b / x,
    "chi_square": lambda x, df: df / 2 * log(x / 2) - log(x) - x / 2 - loggamma(df / 2),
    "weibull": lambda x, k, s: log(k / s) + (k - 1) * log(x / s) - (x / s) ** k,
    "pareto": lambda x, least, a: log(a / x) + a * log(least / x),
    "geometric": lambda k, p: log(p) + k * mp.log1p(-p),
    "negative_binomial": lambda k, mean, size: (
        -log_beta(k + 1, size)
        - log(k + size)
        - k * mp.log1p(size / mean)
        - size * mp.log1p(mean / size)
    ),
    "beta_binomial": lambda k, n, a, b: (
        log_beta(k + a, n - k + b) - log_beta(a, b) - log_beta(k + 1, n - k + 1) - log(n + 1)
    ),
}


def _mirrored(cdf):
    return lambda x, at, scale: (cdf((x - at) / scale), cdf((at - x) / scale))


def _by_hazard(hazard):
    return lambda *given: (-mp.expm1(-hazard(*given)), exp(-hazard(*given)))


TAILS = {  # the chances of x or less, and of more
    "normal": _mirrored(mp.ncdf),
    "lognormal": lambda x, mean, sd: _mirrored(mp.ncdf)(log(x), mean, sd),
    "logistic": _mirrored(lambda z: 1 / (1 + exp(-z))),
    "cauchy": _mirrored(lambda z: mp.atan2(1, -z) / mp.pi),
    "laplace": _mirrored(lambda z: exp(z) / 2 if z < 0 else 1 - exp(-z) / 2),
    "uniform": lambda x, low, high: ((x - low) / (high - low), (high - x) / (high - low)),
    "half_normal": lambda x, sd: (mp.erf(x / sd / mp.sqrt(2)), mp.erfc(x / sd / mp.sqrt(2))),
    "half_cauchy": lambda x, s: (2 * mp.atan2(x, s) / mp.pi, 2 * mp.atan2(s, x) / mp.pi),
    "exponential": _by_hazard(lambda x, rate: rate * x),
    "weibull": _by_hazard(lambda x, shape, scale: (x / scale) ** shape),
    "pareto": _by_hazard(lambda x, least, shape: shape * log(x / least)),
    "geometric": _by_hazard(lambda x, p: -(mp.floor(x) + 1) * mp.log1p(-p)),
    "bernoulli": lambda x, p: (1 - p, p),
}


def exactly(function, rows, digits=400):
    with mp.workdps(digits):
        return [float(function(*map(mp.mpf, row))) for row in rows]


def compiled(node, rows):
    """Its values at each row. One lane is much the quickest to compile."""
    out, point = memory.rows(node.size or 1), memory.rows(rows.shape[1])
    step, values = compile_graph([node], out, point, width=1), []
    for row in rows:
        point.values[:, 0] = row
        step.run()
        values.append(out.values[:, 0].reshape(node.shape).copy())
    return np.array(values)


def both_ways(formula, names, rows):
    """Its values as machine code gives them, and as they are worked out from data."""
    variables = {name: variable(row, ()) for row, name in enumerate(names)}
    yield compiled(build(formula, variables), rows)
    yield build(formula, dict(zip(names, map(fixed, rows.T), strict=True))).value
