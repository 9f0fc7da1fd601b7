"""What to say of a name that is no distribution. The nearest spelling may be another law."""

import re

from mcmc.distributions import FAMILIES
from mcmc.errors import suggestion

_ELSEWHERE = {  # -> its names in Stan, BUGS, R, PyMC and SciPy, in lower case and with no '_'
    "normal(mean, sd), whose second parameter is no variance or precision": "n norm dnorm gaussian",
    "normal(0, 1)": "stdnormal",
    "bernoulli(inv_logit(…))": "bernoullilogit",
    "binomial(n, inv_logit(…))": "binomiallogit",
    "binomial(n, p)": "binom dbin dbinom",
    "poisson(exp(…))": "poissonlog",
    "categorical(softmax(…))": "categoricallogit",
    "negative_binomial(mean, dispersion)": "negbinomial2",
    "negative_binomial(exp(…), dispersion)": "negbinomial2log",
    "multivariate_normal(mean, covariance)": "multinormal mvnormal mvn dmnorm",
    "multivariate_normal(mean, L @ L.T)": "multinormalcholesky",
    "inverse_gamma(shape, scale)": "invgamma",
    "laplace(location, scale)": "doubleexponential",
    "student_t(df, location, scale)": "t dt",
    "student_t(df, 0, scale), and give the variable `lower: 0` under `variables`": "halfstudentt",
    "normal(mean, sd), and give the variable its bounds under `variables`": (
        "truncatednormal truncnorm"
    ),
}


def hint(name: str) -> str:
    plain = re.sub(r"_(lu?p[dm]f|logp[dm]f)$", "", name).lower().replace("_", "")
    for own, family in FAMILIES.items():
        if plain == own.replace("_", ""):
            return f"Did you mean '{own}'? It takes {', '.join(family.parameters)}."
    for spelling, others in _ELSEWHERE.items():
        if plain in others.split():
            return f"Write {spelling}."
    if plain in ("flat", "halfflat", "improperuniform"):
        return "For a flat prior, list the variable under `variables` and give it none."
    return suggestion(name, FAMILIES)
