"""The functions that a formula may call, and what to say of a name that is none of them."""

from collections.abc import Callable, Mapping

from mcmc.formulas.functions import FUNCTIONS, OWN_FUNCTIONS
from mcmc.formulas.graph import Node
from mcmc.formulas.operators import OPERATORS
from mcmc.formulas.operators.base import Definition, Operator
from mcmc.formulas.operators.defined import DEFINITIONS

_KINDS = {  # of a family's functions -> what it gives, and its endings elsewhere
    "logpdf": ("its log density", "lpdf lpmf logpmf pdf pmf"),
    "logcdf": ("the log chance of x or less", "lcdf cdf"),
    "logsf": ("the log chance of more than x", "lccdf logccdf ccdf sf"),
}
_SPELLINGS = {  # -> the names that it has elsewhere
    "abs(x)": "fabs absolute",
    "-floor(-x)": "ceil ceiling",
    "log(x)": "ln",
    "log1p(-x)": "log1m",
    "log(1 - exp(x))": "log1m_exp",
    "2**x": "exp2",
    "x**y": "pow power",
    "x**2": "square",
    "atan(x)": "arctan",
    "atan2(y, x)": "arctan2",
    "(exp(x) - exp(-x)) / 2": "sinh",
    "(exp(x) + exp(-x)) / 2": "cosh",
    "1 - erfc(x)": "erf",
    "lgamma(x)": "gammaln loggamma",
    "digamma(x)": "psi",
    "exp(lgamma(x + 1))": "factorial",
    "inv_logit(x)": "sigmoid plogis invlogit ilogit",
    "log(inv_logit(x))": "log_inv_logit log_expit log_sigmoid",
    "logit(p)": "qlogis",
    "softplus(x)": "log1p_exp log1pexp",
    "normal_cdf(x)": "pnorm Phi ndtr norm_cdf std_normal_cdf",
    "1 - normal_cdf(x)": "normal_sf norm_sf",
    "log(normal_cdf(x))": "log_ndtr",
    "logsumexp(x)": "log_sum_exp",
    "logaddexp(log(p) + a, log1p(-p) + b)": "log_mix",
    "exp(sum(log(x)))": "prod",
    "x[1:] - x[:-1]": "diff",
    "2 * sum(log(diag(cholesky(A)))), for the log of a covariance's determinant": (
        "det determinant log_determinant logdet slogdet"
    ),
    "the number alone, which stands for every element": "rep rep_vector rep_array ones zeros",
    "sd(x)": "std stdev",
    "sd(x)**2": "var variance",
    "len(x)": "length size num_elements nrow",
    "cumsum(x)": "cumulative_sum",
    "cholesky(A)": "chol cholesky_decompose",
    "columns(a, b, …)": "cbind column_stack append_col",
    "A @ B": "dot matmul dot_product",
    "A.T": "t transpose",
    "solve(A, eye(len(A)))": "inv inverse",
    "max(x, y)": "maximum fmax pmax",
    "min(x, y)": "minimum fmin pmin",
    "where(test, yes, no)": "ifelse",
}


class Vocabulary:
    """The entries of `operators/` and `functions.py`, and some more definitions."""

    def __init__(self, more: Mapping[str, Definition]) -> None:
        elementwise: dict[str, Operator | Definition] = {**OPERATORS, **DEFINITIONS, **more}
        self.entries: dict[str, Operator | Definition | Callable[..., Node]]
        self.entries = {**elementwise, **FUNCTIONS, **OWN_FUNCTIONS}
        self.public = [*FUNCTIONS, *(name for name, entry in elementwise.items() if entry.public)]

    def hint(self, name: str) -> str:
        """The nearest spelling can have another meaning, so only a plain slip gets a guess."""
        plain = sorted(known for known in self.public if known.rpartition("_")[2] not in _KINDS)
        families = self._families("logpdf")
        family, _, kind = name.rpartition("_")
        if name in families:
            link = "For the logistic function write inv_logit(x). " if name == "logistic" else ""
            return f"{link}For its log density write {name}_logpdf(x, ...)."
        for spelling, others in _SPELLINGS.items():
            if name in others.split():
                return f"Write {spelling}."
        for known in self.public:
            if _is_slip(name.lower(), known):
                return f"Did you mean '{known}'?"
        for own, (meaning, others) in _KINDS.items():
            if family in families and kind in (own, *others.split()):
                if family in (having := self._families(own)):
                    return f"For {meaning} write {family}_{own}(x, ...)."
                return f"There is a NAME_{own} only for {', '.join(having)}."
        return f"Write it out with {', '.join(plain)}, or NAME_logpdf for {', '.join(families)}."

    def _families(self, kind: str) -> list[str]:
        parts = (known.rpartition("_") for known in self.public)
        return sorted(family for family, _, own in parts if own == kind)


def _is_slip(typed: str, known: str) -> bool:
    """Whether they differ only by two neighbouring letters swapped, or by a letter doubled."""
    places = range(len(known))
    swaps = (known[:k] + known[k : k + 2][::-1] + known[k + 2 :] for k in places)
    return typed in (*swaps, *(known[: k + 1] + known[k:] for k in places if known[k].isalpha()))
