"""Pieces of the families' formulas. A piece computes each of its arguments once.

Those of distribution functions keep their digits in both tails. They choose a side with `where`
and not with `abs`, `min` or `max`, whose slopes at the tie would be wrong.
"""

from mcmc.formulas.operators.base import Definition


def piece(parameters: str, formula: str) -> Definition:
    return Definition(tuple(parameters.split()), formula, public=False)


DEFINITIONS = {
    "log_twice_cosh": piece("z", "logaddexp(z, -z)"),
    "log_weibull": piece("log_z shape", "times(shape - 1, log_z) - exp(shape * log_z)"),
    # The log chance of one sequence of trials.
    "log_trials": piece(
        "successes failures log_odds",
        "times(where(log_odds > 0, -failures, successes), log_odds)"
        " - (successes + failures) * logaddexp(0, where(log_odds > 0, -log_odds, log_odds))",
    ),
    # log(x / least), for x ≥ least
    "log_excess": piece(
        "x least", "where(x < 2 * least, log1p((x - least) / least), log(x) - log(least))"
    ),
    # log(part / (part + rest))
    "log_share": piece(
        "part rest", "where(part < rest, log(part) - log(part + rest), -log1p(rest / part))"
    ),
    # The log of atan(part / rest) as a share of a right angle.
    "log_angle_share": piece(
        "part rest",
        "patch(part < 1e-200 * rest, log(part) - log(rest) + log(2 / pi), log_of_side(part < rest,"
        " atan2(where(part < rest, part, rest), where(part < rest, rest, part)) * (2 / pi)))",
    ),
    "log_cauchy_cdf": piece(
        "offset scale",
        "patch(offset < -1e200 * scale, log(scale) - log(-offset) - log(pi),"
        " log_of_side(offset < 0, atan2(scale, where(offset < 0, -offset, offset)) * (1 / pi)))",
    ),
    "log_of_side": piece("within tail", "where(within, log(tail), log1p(-tail))"),
    "log_laplace_cdf": piece("z", "where(z < 0, z - log(2), log1p(-0.5 * exp(-z)))"),
    "log_half_normal_cdf": piece(
        "z", "patch(z < 0.05, log_half_normal_series(z), log1m_exp(log_normal_cdf(-z) + log(2)))"
    ),
    "log_half_normal_sf": piece(
        "z", "patch(z < 0.05, log1m_exp(log_half_normal_series(z)), log_normal_cdf(-z) + log(2))"
    ),
    "log_half_normal_series": piece(
        "z",
        "log(z) + log(2 / pi) / 2"
        " + log1p(-z**2 * (1 / 6 - z**2 * (1 / 40 - z**2 * (1 / 336 - z**2 / 3456))))",
    ),
}
