"""The named distributions, each defined by formulas in `x` and its parameters."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Family:
    parameters: tuple[str, ...]
    valid: str  # true for parameters that make a distribution
    log_density: str
    lower: str = "-inf"  # the ends of the support
    upper: str = "inf"
    discrete: bool = False


def _times_log(factor: str, logarithm: str) -> str:
    """With 0 log 0 = 0."""
    return f"where({factor} == 0, 0, ({factor}) * {logarithm})"


FAMILIES = {
    "normal": Family(
        ("mean", "sd"), "sd > 0", "(x - mean)**2 * (-0.5 / sd**2) - (log(sd) + log(2 * pi) / 2)"
    ),
    "uniform": Family(("low", "high"), "low < high", "0 * x - log(high - low)", "low", "high"),
    "exponential": Family(("rate",), "rate > 0", "log(rate) - rate * x", "0"),
    "laplace": Family(
        ("location", "scale"), "scale > 0", "abs(x - location) * (-1 / scale) - log(2 * scale)"
    ),
    "gamma": Family(
        ("shape", "rate"),
        "shape > 0 and rate > 0",
        f"{_times_log('shape - 1', 'log(x)')} - rate * x + (shape * log(rate) - lgamma(shape))",
        "0",
    ),
    "beta": Family(
        ("a", "b"),
        "a > 0 and b > 0",
        f"{_times_log('a - 1', 'log(x)')} + {_times_log('b - 1', 'log1p(-x)')}"
        " + (lgamma(a + b) - lgamma(a) - lgamma(b))",
        "0",
        "1",
    ),
    "lognormal": Family(
        ("mean", "sd"),
        "sd > 0",
        "where(x == 0, -inf, normal_logpdf(log(x), mean, sd) - log(x))",
        "0",
    ),
    "cauchy": Family(
        ("location", "scale"),
        "scale > 0",
        "-log1p(((x - location) * (1 / scale))**2) - log(pi * scale)",
    ),
    "student_t": Family(
        ("df", "location", "scale"),
        "df > 0 and scale > 0",
        "-(df + 1) / 2 * log1p((x - location)**2 * (1 / (df * scale**2)))"
        " + (lgamma((df + 1) / 2) - lgamma(df / 2) - log(df * pi) / 2 - log(scale))",
    ),
    "bernoulli": Family(
        ("p",), "0 <= p <= 1", "where(x == 1, log(p), log1p(-p))", "0", "1", discrete=True
    ),
    "binomial": Family(
        ("n", "p"),
        "n >= 0 and n == floor(n) and 0 <= p <= 1",
        f"{_times_log('x', 'log(p)')} + {_times_log('n - x', 'log1p(-p)')}"
        " + (lgamma(n + 1) - lgamma(x + 1) - lgamma(n - x + 1))",
        "0",
        "n",
        discrete=True,
    ),
    "poisson": Family(
        ("rate",),
        "rate >= 0",
        f"{_times_log('x', 'log(rate)')} - rate - lgamma(x + 1)",
        "0",
        discrete=True,
    ),
}
