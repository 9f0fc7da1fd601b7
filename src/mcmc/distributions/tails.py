"""Logs of standard distribution functions, which keep their digits in both tails."""

from mcmc.formulas.operators.base import Definition

DEFINITIONS = {
    # log(part / (part + rest))
    "log_share": Definition(
        ("part", "rest"),
        "where(part < rest, log(part) - log(part + rest), -log1p(rest / part))",
        public=False,
    ),
    "log_laplace_cdf": Definition(
        ("z",), "where(z < 0, z - log(2), log1p(-0.5 * exp(-z)))", public=False
    ),
}
