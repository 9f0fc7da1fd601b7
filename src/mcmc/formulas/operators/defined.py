"""Functions that are formulas in others, from which they take their code and their bounds."""

from mcmc.formulas.operators.base import Definition

DEFINITIONS = {
    "expit": Definition(("x",), "inv_logit(x)"),
    "inv_logit": Definition(("x",), "1 / (1 + exp(-x))"),
    "logit": Definition(
        ("x",), "patch(abs(x - 0.5) < 0.01, log1p((2 * x - 1) / (1 - x)), log(x) - log(1 - x))"
    ),
    "normal_cdf": Definition(("x",), "erfc(x * -sqrt(0.5)) / 2"),
    "softplus": Definition(("x",), "log(1 + exp(x))"),
}
