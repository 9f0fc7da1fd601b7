"""The families whose parameters are vectors. Their densities are in vector_densities.py.

A parameter reaches a function here as the first of its rows in `work.given`.
"""

from dataclasses import dataclass

from mcmc.distributions.family import LEAST, MOST, family
from mcmc.distributions.positive import log_of_gamma
from mcmc.engine.maths import exp, fma, maximum
from mcmc.engine.memory import Rows, Struct
from mcmc.engine.streams import Streams, normal, uniform
from mcmc.engine.vectors import Mask, Vector, every_lane, where


@dataclass(eq=False)
class Workspace(Struct):
    given: Rows[Vector]
    length: int  # of a vector
    draw: Rows[Vector]  # to be filled


@family(
    valid="on_simplex(p)",
    needs="p >= 0 and sum(p) == 1 in each row",
    log_density="log_categorical(x, p)",
    support=("0", "len(p.T) - 1"),
    discrete=True,
    log_cdf="log_share(chance_up_to(x, p), chance_beyond(x, p))",
    log_sf="log_share(chance_beyond(x, p), chance_up_to(x, p))",
    axes=(1,),
)
def draw_categorical(streams: Streams, active: Mask, work: Workspace, p: int) -> None:
    """The uniform is scaled to the rounded sum, so a last category with no chance is not drawn."""
    whole, running, passed = every_lane(0.0), every_lane(0.0), every_lane(0.0)
    for k in range(work.length):
        whole += work.given[p + k]
    mark = whole * uniform(streams, active)
    for k in range(work.length - 1):
        running += work.given[p + k]
        passed += where(running <= mark, 1.0, 0.0)
    work.draw[0] = passed


@family(
    valid="throughout_row(0 < alpha < inf)",
    needs="alpha > 0",
    log_density="log_dirichlet(x, alpha)",
    support=("0", "1"),
    lumps={0: "alpha"},
    axes=(1,),
    event=1,
    simplex=True,
)
def draw_dirichlet(streams: Streams, active: Mask, work: Workspace, alpha: int) -> None:
    """Gamma draws as shares of their sum. They stay logs until the largest is known."""
    x, largest, whole = work.draw, every_lane(-MOST), every_lane(0.0)
    for k in range(work.length):
        x[k] = maximum(log_of_gamma(streams, active, work.given[alpha + k]), -MOST)
        largest = maximum(largest, x[k])
    for k in range(work.length):
        x[k] = exp(x[k] - largest)
        whole += x[k]
    for k in range(work.length):
        x[k] = maximum(x[k] / whole, LEAST)


@family(
    valid="throughout_row(abs(mean) < inf) and sum(diag(covariance_factor(covariance))) < inf",
    needs="covariance symmetric and positive definite",
    log_density="log_multivariate_normal(x, mean, covariance)",
    axes=(1, 2),
    event=1,
    drawn_with={"covariance": "covariance_factor(covariance)"},
)
def draw_multivariate_normal(
    streams: Streams, active: Mask, work: Workspace, mean: int, covariance: int
) -> None:
    """mean + L z. From the last element back, it can take the place of z."""
    x, n = work.draw, work.length
    for i in range(n):
        x[i] = normal(streams, active)
    for i in range(n - 1, -1, -1):
        offset = every_lane(0.0)
        for j in range(i + 1):
            offset = fma(work.given[covariance + i * n + j], x[j], offset)
        x[i] = work.given[mean + i] + offset
