"""Exact values from formulas, for the tests of quadrature."""

import math

import numpy as np

from mcmc.distributions.language import build
from mcmc.exact.models import model_expectations
from mcmc.exact.quadrature import expectations
from mcmc.formulas.graph import walk
from mcmc.formulas.operators import OPERATORS
from mcmc.formulas.tabulate import graph_function
from mcmc.targets.target import Target

REAL, POSITIVE, UNIT = {}, {"lower": 0}, {"lower": 0, "upper": 1}
INTEGER, COUNT = {"integer": True}, {"integer": True, "lower": 0}
LINE, PLANE, SPACE = (dict.fromkeys(names, REAL) for names in ("x", "xy", "xyz"))


def above(z):
    return math.erfc(z / math.sqrt(2)) / 2


def interpret(root, points):
    """A graph's values (n, size) by NumPy, which spares compiling each quantity."""
    values = {}
    for node in walk([root]):
        arguments = [values[a] for a in node.arguments]
        if node.known:
            values[node] = node.value
        elif node.operation == "variable":
            values[node] = points[:, node.value[1] : node.value[1] + (node.size or 1)]
        elif node.operation == "sum":
            values[node] = arguments[0].sum(axis=1, keepdims=True)
        else:
            fast = getattr(np, node.operation, None)  # the portable ones work in long double
            function = fast if isinstance(fast, np.ufunc) else OPERATORS[node.operation].value
            values[node] = np.asarray(function(*arguments), dtype=float)
    return np.broadcast_to(values[root], (len(points), root.size or 1))


def solve(formula, quantities, *, data=None, opaque=False, hints=None, **variables):
    variables = variables or {"x": REAL}
    model = Target(formula, variables=variables, data=data)._model
    graphs = [build(quantity, model.scope()) for quantity in quantities]
    rows = [spec for spec in variables.values() for _ in range(spec.get("size", 1))]
    return expectations(
        model.evaluate,
        lambda points: np.hstack([interpret(graph, points) for graph in graphs]),
        np.array([row.get("lower", -np.inf) for row in rows]),
        np.array([row.get("upper", np.inf) for row in rows]),
        np.array([row.get("integer", False) for row in rows]),
        graph=None if opaque else model.graph,
        hints=hints,
        quantity_graphs=graphs,
    )


def solve_model(quantities, *arguments, hints=None, **target):
    model = Target(*arguments, **target)._model
    graphs = [build(quantity, model.scope()) for quantity in quantities]
    return model_expectations(model, graph_function(graphs, model.layout.dimension), graphs, hints)


def check(formula, truths, accuracy, **options):
    return compare(solve(formula, truths, **options), truths, accuracy)


def check_model(truths, accuracy, *arguments, **target):
    return compare(solve_model(truths, *arguments, **target), truths, accuracy)


def compare(result, truths, accuracy):
    """A truth that is a string is part of the reason for refusing that quantity."""
    for truth, value, error, reason in zip(
        truths.values(), result.values, result.errors, result.reasons, strict=True
    ):
        if isinstance(truth, str):
            assert truth in reason
            assert np.isnan(value)
        else:
            assert reason == ""
            assert abs(value - truth) <= error <= accuracy * (abs(truth) or 1)
            assert truth != 0 or value == 0
    return result
