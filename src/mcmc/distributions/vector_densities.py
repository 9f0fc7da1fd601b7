"""The log densities of the families in vector.py, each with one value for each row."""

import math
from collections.abc import Callable

import numpy as np

from mcmc.arrays import Integers
from mcmc.distributions import pieces, saddle_point
from mcmc.formulas import arrays
from mcmc.formulas.build import expand
from mcmc.formulas.functions import reduced, softmax
from mcmc.formulas.graph import (
    Node,
    Shape,
    ShapeError,
    apply,
    broadcast,
    common_shape,
    fixed,
    in_words,
    literal,
    patch,
    positions_in,
    take,
    walk,
)
from mcmc.formulas.labelling import axis_labels, common_labels, labelled
from mcmc.formulas.vocabulary import Vocabulary

SIMPLEX_SLACK = 1e-8  # in a sum that should be one

_VOCABULARY = Vocabulary(pieces.DEFINITIONS | saddle_point.DEFINITIONS)


def _formula(text: str, **scope: Node) -> Node:
    return expand(text, scope, _VOCABULARY)


def _row_sums(array: Node) -> Node:
    return reduced("add", array, literal(-1)) if array.shape else array


def _together(x: Node, name: str, parameter: Node, shape: Shape) -> Shape:
    """The shape of x broadcast against that of the draws which a parameter makes."""
    try:
        return common_shape(x.shape, shape)
    except ShapeError:
        raise ShapeError(
            f"the value is {in_words(x.shape)}, which does not fit {name}, "
            f"{in_words(parameter.shape)}"
        ) from None


def throughout_row(test: Node) -> Node:
    return _formula("failures == 0", failures=_row_sums(_formula("not test", test=test)))


def on_simplex(p: Node) -> Node:
    if not p.shape:
        raise ShapeError(
            "expected a vector of chances, or a matrix with a row of them for each draw; "
            "found a single number"
        )
    whole = _row_sums(_formula("where(p < 0, nan, p)", p=p))
    return _formula(f"abs(whole - 1) <= {SIMPLEX_SLACK}", whole=whole)


def _is_softmax(p: Node) -> bool:
    """Along its rows. They then sum to one, and testing so would double the cost of the density."""

    def form(root: Node, logits: Node) -> list[object]:
        return [
            (n.operation, n.shape, getattr(n.value, "operator", None), _positions(n))
            for n in walk([root], lambda n: n is not logits)
        ]

    match p:
        case Node("exp", (Node("subtract", (logits, _)),)) if logits.shape:
            mine = softmax(logits)
            inputs = {n for n in walk([p], lambda n: n is not logits) if not n.arguments}
            return inputs <= {logits} and form(p, logits) == form(mine, logits)
    return False


def _positions(node: Node) -> bytes:
    tables = node.value.positions if node.operation == "pool" else ()
    return b"".join(t.tobytes() for t in ([node.value] if node.operation == "take" else tables))


def _starts_of_rows(x: Node, p: Node) -> Integers:
    """For each element of the result, the position at which its row of p starts."""
    shape = _together(x, "the rows of p", p, p.shape[:-1])
    return np.broadcast_to(positions_in(p.shape[:-1]) * p.shape[-1], shape)


def _sum_where(test: str, x: Node, terms: Node) -> Node:
    """Over the categories k for which the test holds."""
    starts, k = _starts_of_rows(x, terms), np.arange(terms.shape[-1])
    column = arrays.reshaped(broadcast(x, starts.shape), (starts.size, 1))
    rows = take(terms, starts.reshape(-1, 1) + k)
    chosen = _formula(f"where({test}, rows, 0)", x=column, k=fixed(k), rows=rows)
    return arrays.reshaped(_row_sums(chosen), starts.shape)


def log_categorical(x: Node, p: Node) -> Node:
    valid = literal(1) if _is_softmax(p) else on_simplex(p)
    log_p, count = _formula("log(p)", p=p), p.shape[-1]
    possible = _formula(f"0 <= x < {count} and x == floor(x)", x=x)
    if x.known:
        if x.shape and x.value.min() >= 1 and x.value.max() == count:
            raise ShapeError(
                f"the {count} categories are 0 to {count - 1}, but the data hold {count} and no 0. "
                "If they count from 1, subtract 1"
            )
        chosen = take(log_p, _starts_of_rows(x, p) + np.where(possible.value, x.value, 0))
    else:
        chosen = _sum_where("k == x", x, log_p)
    result = _formula(
        "where(valid, where(possible, chosen, where(x == x, -inf, nan)), nan)",
        valid=valid, possible=possible, chosen=chosen, x=x,
    )  # fmt: skip
    return labelled(result, common_labels([x, valid], result.shape))


def _require_vectors(x: Node) -> None:
    if not x.shape:
        raise ShapeError("this is a distribution of vectors, but the value is a single number")


def log_dirichlet(x: Node, alpha: Node) -> Node:
    _require_vectors(x)
    length = _together(x, "alpha", alpha, alpha.shape)[-1]
    x, alpha = (broadcast(node, (*node.shape[:-1], length)) for node in (x, alpha))
    scope = {"x": x, "alpha": alpha, "n": _row_sums(alpha)}
    usual = _formula(
        "sum(times(alpha - 1, log(x)), -1) + (lgamma(n) - sum(lgamma(alpha), -1))", **scope
    )

    def careful() -> Node:
        beside = arrays.reshaped(scope["n"], (*scope["n"].shape, 1))
        return _formula(
            "sum(dirichlet_cell(x, alpha, beside), -1) + gamma_remainder(n, log(n))",
            beside=beside,
            **scope,
        )

    return _formula(
        "where(valid, where(inside or undefined, value, -inf), nan)",
        valid=throughout_row(_formula("alpha > 0", alpha=alpha)),
        inside=on_simplex(x),
        undefined=_row_sums(apply("not_equal", x, x)),
        value=patch(_formula(f"n > {saddle_point.LARGE}", **scope), careful, usual),
    )


def covariance_factor(covariance: Node) -> Node:
    if len(covariance.shape) != 2 or covariance.shape[0] != covariance.shape[1]:
        raise ShapeError(
            f"the covariance must be a square matrix, and is {in_words(covariance.shape)}"
            + ". For independent elements, use normal(mean, sd)" * (len(covariance.shape) < 2)
        )
    try:
        return arrays.cholesky(covariance)
    except ShapeError as error:
        raise ShapeError(str(error).replace("the matrix", "the covariance")) from None


def log_multivariate_normal(x: Node, mean: Node, covariance: Node) -> Node:
    """It is -inf where the covariance has no factor, so that such a proposal is rejected."""
    factor = covariance_factor(covariance)
    _require_vectors(x)
    if x.shape[-1] != factor.shape[0]:
        raise ShapeError(
            f"the value is {in_words(x.shape)}, which does not fit the covariance, "
            f"{in_words(factor.shape)}"
        )
    shape = _together(x, "the mean", mean, mean.shape)
    if shape[-1] != factor.shape[0]:
        raise ShapeError(f"the mean is {in_words(mean.shape)}, and the value {in_words(x.shape)}")
    gaps = _formula("x - mean", x=x, mean=mean)
    result = _formula(
        "where(factor[-1, -1] > 0,"
        " -0.5 * sum(forward_solve(factor, gaps.T)**2, 0) - (sum(log(diag(factor))) + constant),"
        " -inf)",
        factor=factor,
        gaps=gaps,
        constant=literal(shape[-1] * math.log(2 * math.pi) / 2),
    )
    return labelled(result, axis_labels(gaps)[:-1])


FUNCTIONS: dict[str, Callable[..., Node]] = {
    "throughout_row": throughout_row,
    "on_simplex": on_simplex,
    "log_categorical": log_categorical,
    "chance_up_to": lambda x, p: _sum_where("k <= x", x, p),
    "chance_beyond": lambda x, p: _sum_where("k > x", x, p),
    "log_dirichlet": log_dirichlet,
    "covariance_factor": covariance_factor,
    "log_multivariate_normal": log_multivariate_normal,
}
