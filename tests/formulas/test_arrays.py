"""Shapes, matrices and recursions against NumPy, and their gradients against differences."""

import numpy as np
import pytest
from scipy import special

import mcmc
from mcmc.distributions.language import build
from mcmc.formulas.tabulate import graph_function

pytestmark = pytest.mark.filterwarnings("ignore::mcmc.McmcWarning")

rng = np.random.default_rng(2)
SHAPES = {"a": (), "u": (3,), "v": (7,), "A": (3, 3), "B": (7, 3)}
VARIABLES = {name: {"size": list(shape)} if shape else {} for name, shape in SHAPES.items()}
DATA = {
    "X": rng.normal(size=(47, 3)),
    "y": rng.normal(size=47),
    "g": rng.integers(1, 8, 47),
    "K": 2,
}
POINTS = rng.normal(size=(3, 41))
NUMPY = {
    **{name: getattr(np, name) for name in "sum mean cumsum eye diag outer exp log where".split()},  # noqa: SIM905
    "sd": lambda x, axis=None: np.std(x, axis, ddof=1),
    "logsumexp": special.logsumexp,
    "softmax": lambda x, axis=-1: special.softmax(x, axis),
    "columns": lambda *parts: np.column_stack([p if np.ndim(p) else np.full(47, p) for p in parts]),
    "concatenate": lambda *parts: np.hstack(parts),
    "cholesky": np.linalg.cholesky,
    "solve": np.linalg.solve,
    "max": np.max,
    "min": np.min,
    "arange": np.arange,
    **DATA,
}


def names_at(point):
    parts = np.split(point, np.cumsum([int(np.prod(shape)) for shape in SHAPES.values()]))
    return {
        name: part.reshape(shape)
        for (name, shape), part in zip(SHAPES.items(), parts, strict=False)
    }


def check(define, expected):
    """That `f` is what `expected` makes of the names, and has the right gradient."""
    wanted = np.array([expected(NUMPY | names_at(point)) for point in POINTS])
    weights = np.random.default_rng(3).normal(size=wanted.shape[1:])
    target = mcmc.Target("sum(w * f)", VARIABLES, data=DATA | {"w": weights}, define=define)
    model = target._model
    node = build("f", model.scope())
    assert node.shape == wanted.shape[1:]
    found = graph_function([node], 41)(POINTS[:, np.argsort(model.layout.written)])
    np.testing.assert_allclose(found.reshape(wanted.shape), wanted, rtol=1e-10, atol=1e-12)

    def height(point):
        return np.sum(weights * expected(NUMPY | names_at(point)))

    steps = 1e-6 * np.eye(41)
    slopes = [[(height(x + h) - height(x - h)) / 2e-6 for h in steps] for x in POINTS]
    np.testing.assert_allclose(target.gradient(POINTS), slopes, atol=1e-6 * np.abs(slopes).max())


@pytest.mark.parametrize(
    "formula",
    [
        "B * u + v[:, None] - a",
        "exp(X @ u + a) * y",
        "(y * a) @ X + v @ B + A @ u",
        "B @ A.T + outer(v, u)",
        "(X @ A)[g - 1, 1] + (X @ u)[::-1] + B[g - 1, K]",
        "exp(a * v)[g - 1] + sum(B[g - 1] * X, axis=1)",
        "B[[0, 2], [1, -1]] + B[K:4, 0] + v[-K:] * (u @ u)",
        "sum(B, axis=0) * mean(B) + sd(B, axis=0) + sd(v) + mean(A, axis=-1) / len(y)",
        "logsumexp(B, axis=0) + logsumexp(A, axis=1) + logsumexp(v) + logsumexp(u)",
        "softmax(B) + log(softmax(B, axis=0))",
        "log(sum(exp(B), axis=0))",
        "cumsum(B, axis=0) * cumsum(B, axis=1) + cumsum(exp(u))",
        "max(B, axis=0) + min(v) + max(y) + min(A, axis=1)",
        "columns(1, y * a, (X - mean(X, axis=0)) * u) @ concatenate(a, v[3:])",
        "log([exp(a), 2, u[0]**2]) * diag(A + diag(u) + eye(3)) + arange(3)",
        "cholesky(B.T @ B + eye(3))",
        "solve(cholesky(B.T @ B), u) + solve(A, u) + solve(X.T @ X, u)",
        "solve(A, B.T) + solve(cholesky(outer(u, u) + X.T @ X), solve(cholesky(X.T @ X), B.T))",
    ],
)
def test_arrays_and_their_gradients_are_numpys(formula):
    listed = formula.replace("log([", "log(1.0 * array([").replace("**2])", "**2]))")
    check({"f": formula}, lambda names: eval(listed, names | {"array": np.array}))


@pytest.mark.parametrize(
    ("first", "following"),
    [
        (["a"], "0.5 * f[t - 1] * exp(-a**2) + y[t - 1] * u[0]"),
        (["0", "f[0] + a", "1"], "sum(u * f[t - 3:t]) / 4 + v[g[t] - 1] + t / 47 + f[0]"),
        (["u"], "logsumexp(f[t - 1][:, None] + A, axis=0) - (y[t] - u)**2 / 2"),
        (
            ["[a, 1]"],
            "[f[t - 1, 0] / 2 + f[t - 1][1] * a / 9, where(y[t] > 0, X[t] @ u, f[t - 1, 0])]",
        ),
        (["0"], "cumsum(A @ (f[t - 1] + X[t] + 0 * u)) / 9 + (B * y[t])[g[t] - 1]"),
        (["1"], "a * 2"),
    ],
)
def test_recursions_and_their_gradients_are_those_of_a_loop(first, following):
    def expected(names):
        rows = []
        for t in range(47):
            text = first[t] if t < len(first) else following
            rows.append(
                np.array(eval(text, names | {"t": t, "f": np.array(np.broadcast_arrays(*rows))}))
            )
        return np.array(np.broadcast_arrays(*rows))

    check({"f": {"for": "t", "size": "len(y)", "first": first, "next": following}}, expected)
