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


# From here on the usual forms, which are much the cheaper, lose over five digits to cancellation.
_LARGE = 1e4

# Loader (2000), "Fast and accurate computation of binomial probabilities": name -> its parameters
# and formula. k is positive, and need not be whole.
HELPERS = {
    # log k! − k log k + k
    "stirling": (
        ("k",),
        "patch(k > 30, log(2 * pi * k) / 2"
        " + (1 / 12 - (1 / 360 - (1 / 1260 - 1 / 1680 / k**2) / k**2) / k**2) / k,"
        " lgamma(k + 1) - k * log(k) + k)",
    ),
    "deviance": (
        ("k", "mean"),
        "patch(0.8 * k < mean < 1.2 * k, deviance_series(k, k - mean, (k - mean) / (k + mean)),"
        " k * (log(k) - log(mean)) + mean - k)",
    ),
    "deviance_series": (
        ("k", "gap", "v"),
        "gap * v + 2 * k * v**3 * "
        + "".join(f"(1 / {power} + v**2 * " for power in range(3, 17, 2))
        + "(1 / 17"
        + ")" * 8,
    ),
    "large_poisson": (("k", "mean"), "-deviance(k, mean) - stirling(k)"),
    # The log chance of `a` successes and `b` failures in n = a + b trials.
    "large_binomial": (
        ("a", "b", "n", "p"),
        "large_poisson(a, n * p) + large_poisson(b, n * (1 - p)) + stirling(n)",
    ),
}


FAMILIES = {
    "normal": Family(
        ("mean", "sd"),
        "sd > 0",
        "patch(0 < sd < 1e-50 or sd > 1e50, -0.5 * times(x - mean, 1 / sd)**2,"
        " (x - mean)**2 * (-0.5 / sd**2)) - (log(sd) + log(2 * pi) / 2)",
    ),
    "uniform": Family(("low", "high"), "low < high", "0 * x - log(high - low)", "low", "high"),
    "exponential": Family(("rate",), "rate > 0", "log(rate) - rate * x", "0"),
    "laplace": Family(
        ("location", "scale"), "scale > 0", "abs(x - location) * (-1 / scale) - log(2 * scale)"
    ),
    "gamma": Family(
        ("shape", "rate"),
        "shape > 0 and rate > 0",
        f"patch(shape > {_LARGE}, large_poisson(shape - 1, rate * x) + log(rate),"
        " (shape - 1) * log(x) - rate * x + (shape * log(rate) - lgamma(shape)))",
        "0",
    ),
    "beta": Family(
        ("a", "b"),
        "a > 0 and b > 0",
        f"patch(a + b > {_LARGE},"
        " patch(log(x) + log(1 - x) == -inf,"  # at an end, where it is finite only if a or b is 1
        "  (a - 1) * log(x) + (b - 1) * log(1 - x) + log(a * b),"
        "  large_binomial(a, b, a + b, x) + log(a * b / (a + b)) - log(x) - log(1 - x)),"
        " (a - 1) * log(x) + (b - 1) * log(1 - x) + (lgamma(a + b) - lgamma(a) - lgamma(b)))",
        "0",
        "1",
    ),
    "lognormal": Family(
        ("mean", "sd"),
        "sd > 0",
        "where(log(x) == -inf, -inf, normal_logpdf(log(x), mean, sd) - log(x))",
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
        "-(df + 1) / 2 * log1p(((x - location) * (1 / scale / sqrt(df)))**2) + (patch(df > 100,"
        " -log(2 * pi) / 2 - (1 / 4 - (1 / 24 - (1 / 20 - 17 / 112 / df**2) / df**2) / df**2) / df,"
        " lgamma((df + 1) / 2) - lgamma(df / 2) - log(df * pi) / 2) - log(scale))",
    ),
    "bernoulli": Family(
        ("p",), "0 <= p <= 1", "where(x == 1, log(p), log1p(-p))", "0", "1", discrete=True
    ),
    "binomial": Family(
        ("n", "p"),
        "n >= 0 and n == floor(n) and 0 <= p <= 1",
        f"patch(n > {_LARGE} and 0 < x < n, large_binomial(x, n - x, n, p),"
        " x * log(p) + (n - x) * log(1 - p)"
        " + patch(x == 0 or x == n, 0, lgamma(n + 1) - lgamma(x + 1) - lgamma(n - x + 1)))",
        "0",
        "n",
        discrete=True,
    ),
    "poisson": Family(
        ("rate",),
        "rate >= 0",
        f"patch(x > {_LARGE}, large_poisson(x, rate), x * log(rate) - rate - lgamma(x + 1))",
        "0",
        discrete=True,
    ),
}
