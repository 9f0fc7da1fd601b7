"""Forms of a log density that keep their digits for huge counts and shapes.

Loader (2000), "Fast and accurate computation of binomial probabilities". Each factorial is split
into k log k − k and a small remainder, and the large parts are gathered into the deviances of
the cells of a table. Here k need not be whole. A number comes with its log, which may be known
beyond the range of a float. Every model that names a family compiles these, so they are kept short.
"""

from mcmc.distributions.pieces import piece

# From here on the usual forms, which are much the cheaper, lose over five digits to cancellation.
LARGE = 1e4

DEFINITIONS = {
    # log k! − k log k + k
    "stirling": piece(
        "k log_k",
        "where(k > 100, (log_k + log(2 * pi)) / 2 + (1 / 12 - 1 / 360 / k / k) / k,"
        " lgamma(k + 1) - times(k, log_k) + k)",
    ),
    # log Γ(k) − k log k + k
    "gamma_remainder": piece("k log_k", "stirling(k, log_k) - log_k"),
    # k log(k / mean) + mean − k, where gap = mean − k and log_ratio = log(mean / k)
    "deviance": piece(
        "k gap log_ratio",
        "where(abs(gap) < 0.5 * k, times(k, log1p_shortfall(max(gap / k, -0.5))),"
        " gap - times(k, log_ratio))",
    ),
    "log1p_shortfall": piece(
        "t",
        "where(abs(t) < 1e-3, t * t * (1 / 2 - t * (1 / 3 - t * (1 / 4 - t / 5))), t - log1p(t))",
    ),
    "large_poisson": piece(
        "k mean", "-deviance(k, mean - k, log(mean) - log(k)) - stirling(k, log(k))"
    ),
    # The log chance of `a` successes and `b` failures in n = a + b trials.
    "large_binomial": piece(
        "a b n p", "binomial_by_gap(a, b, n, p, times(b, p) - times(a, 1 - p))"
    ),
    "binomial_by_gap": piece(
        "a b n p gap",
        "-deviance(a, gap, log(n) + log(p) - log(a))"
        " - deviance(b, -gap, log(n) + log(1 - p) - log(b))"
        " + (stirling(n, log(n)) - stirling(a, log(a)) - stirling(b, log(b)))",
    ),
    "beta_by_binomial": piece(
        "x a b n", "large_binomial(a, b, n, x) + (log(a) + log(b) - log(n)) - log(x) - log(1 - x)"
    ),
    # An element's part of a Dirichlet density, where n is the sum of the alphas.
    "dirichlet_cell": piece(
        "x alpha n",
        "where(log(x) == -inf, times(alpha - 1, log(x)) + log(n),"
        " -deviance(alpha, times(n, x) - alpha, log(n) + log(x) - log(alpha))"
        " - gamma_remainder(alpha, log(alpha)) - log(x))",
    ),
    # The log chance of k successes before failure number `size`. The cells k and size have the
    # means (k + size) p = k + gap and (k + size) q = size − gap.
    "column": piece(
        "k size log_size gap log_p log_q",
        "column_of_total(k, size, log_size, gap, log_p, log_q, logaddexp(log(k), log_size))",
    ),
    "column_of_total": piece(
        "k size log_size gap log_p log_q log_total",
        "gamma_remainder(k + size, log_total) - gamma_remainder(size, log_size)"
        " - deviance(k, gap, log_total + log_p - log(max(k, 1)))"
        " - deviance(size, -gap, log_total + log_q - log_size) - stirling(k, log(k))",
    ),
    # A size of 1e300 is as good as an infinite one, which gives the Poisson.
    "large_negative_binomial": piece(
        "k mean size",
        "negative_binomial_by_logs(k, min(mean, 1e300), min(size, 1e300),"
        " log(mean), min(log(size), log(1e300)))",
    ),
    "negative_binomial_by_logs": piece(
        "k mean size log_mean log_size",
        "column(k, size, log_size, (mean - k) * (size / (size + mean)),"
        " -logaddexp(0, log_size - log_mean), -logaddexp(0, log_mean - log_size))",
    ),
    # The law of one negative binomial count, given its sum with another of the same p.
    "large_beta_binomial": piece(
        "k n a b",
        "beta_binomial_by_logs(k, n, a, b, logaddexp(log(a), log(b)),"
        " logaddexp(log(n), logaddexp(log(a), log(b))),"
        " times(times(n - k, 1 / (n + a + b)), a) - times(times(k, 1 / (n + a + b)), b))",
    ),
    "beta_binomial_by_logs": piece(
        "k n a b log_size log_total gap",
        "column(k, a, log(a), gap, log(n) - log_total, log_size - log_total)"
        " + column(n - k, b, log(b), -gap, log(n) - log_total, log_size - log_total)"
        " - gamma_remainder(n + a + b, log_total) + gamma_remainder(a + b, log_size)"
        " + stirling(n, log(n))",
    ),
}
