"""Forms of a log density that keep their digits for huge counts and shapes.

Loader (2000), "Fast and accurate computation of binomial probabilities". Here k is positive, and
need not be whole.
"""

from mcmc.formulas.operators.base import Definition

# From here on the usual forms, which are much the cheaper, lose over five digits to cancellation.
LARGE = 1e4

DEFINITIONS = {
    # log k! − k log k + k
    "stirling": Definition(
        ("k",),
        "patch(k > 30, log(2 * pi * k) / 2"
        " + (1 / 12 - (1 / 360 - (1 / 1260 - 1 / 1680 / k**2) / k**2) / k**2) / k,"
        " lgamma(k + 1) - k * log(k) + k)",
        public=False,
    ),
    "deviance": Definition(
        ("k", "mean"),
        "patch(0.8 * k < mean < 1.2 * k, deviance_series(k, k - mean, (k - mean) / (k + mean)),"
        " k * (log(k) - log(mean)) + mean - k)",
        public=False,
    ),
    "deviance_series": Definition(
        ("k", "gap", "v"),
        "gap * v + 2 * k * v**3 * "
        + "".join(f"(1 / {power} + v**2 * " for power in range(3, 17, 2))
        + "(1 / 17"
        + ")" * 8,
        public=False,
    ),
    "large_poisson": Definition(("k", "mean"), "-deviance(k, mean) - stirling(k)", public=False),
    # The log chance of `a` successes and `b` failures in n = a + b trials.
    "large_binomial": Definition(
        ("a", "b", "n", "p"),
        "large_poisson(a, n * p) + large_poisson(b, n * (1 - p)) + stirling(n)",
        public=False,
    ),
}
