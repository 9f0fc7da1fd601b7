"""Working out each variable's shape and bounds, from its declaration, its prior and the data."""

import math
from collections.abc import Mapping
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from typing import TYPE_CHECKING

import numpy as np

from mcmc import limits
from mcmc.distributions.distribution import Distribution, distribution
from mcmc.distributions.language import build, number
from mcmc.errors import InputError, SettingError, suggestion, within
from mcmc.formulas.enclosure import enclose
from mcmc.formulas.graph import (
    Node,
    Shape,
    ShapeError,
    apply,
    common_shape,
    fixed,
    in_words,
)
from mcmc.formulas.labelling import Shuffled, common_labels, distinct_labels
from mcmc.formulas.origins import cells, citing, lone
from mcmc.formulas.slips import require_same_order
from mcmc.formulas.syntax import names_in, nesting
from mcmc.settings import knowing, to_whole
from mcmc.targets.data import spelling
from mcmc.targets.scope import Scope
from mcmc.targets.variables import Layout, Slot, Variable

if TYPE_CHECKING:
    from mcmc.targets.model import Model


def lay_out(model: "Model") -> Layout:
    statement, declared = model.statement, model.statement.declared
    slots = _shapes(model)
    with within("variables"):
        layout = Layout(slots)
    scope, needs = Scope(model, layout.nodes()), {}
    for name, variable in declared.items():
        with within("prior", name):
            law = distribution(statement.prior[name], scope) if name in statement.prior else None
            if law:
                require_fit(law.shape, slots[name].shape, "the distribution", f"'{name}'")
        with within("variables" if name in statement.variables else "prior", name):
            slots[name] = _constrained(name, variable, slots[name], law, scope)
        needs[name] = layout.read_by(slots[name].ends)
    order = _in_order(needs, {name: ("variables", name) for name in needs}, "the bounds of ")
    for name in order:
        if not all(end.known for end in slots[name].ends):
            layout = Layout(slots)
        with within("variables" if name in statement.variables else "prior", name):
            slots[name] = _boxed(slots[name], layout)
    return Layout(slots, order)


def require_fit(found: Shape, wanted: Shape, what: str, whose: str) -> None:
    """Refuse a shape that does not broadcast to the one that is wanted."""
    try:
        fits = common_shape(found, wanted) == wanted
    except ShapeError:
        fits = False
    if not fits:
        column = any(shape[1:] == (1,) for shape in (found, wanted))
        remedy = ". To make a matrix of one column a vector, write A[:, 0]" * column
        raise InputError(f"{what} is {in_words(found)}, but {whose} is {in_words(wanted)}{remedy}")


def _in_order(
    needs: Mapping[str, set[str]], keys: Mapping[str, tuple[str, ...]], subject: str = ""
) -> list[str]:
    try:
        graph = {name: sorted(own & needs.keys()) for name, own in needs.items()}
        return list(TopologicalSorter(graph).static_order())
    except CycleError as error:
        first, *rest = circle = error.args[1][::-1]
        cause = f"{subject}'{first}' cannot depend on '{first}' itself"
        if len(rest) > 1:
            cause = f"{subject}these depend on each other in a circle: {' → '.join(circle)}"
        if keys[first][0] == "define" and len(rest) == 1:
            cause += ". For a recursion, give it the keys `for`, `size`, `first` and `next`"
        elif all(keys[name][0] == "define" for name in circle):
            cause += ". Series that feed each other go in one recursion, whose element is a vector"
        elif not subject and any(keys[name][0] == "prior" for name in circle):
            cause += ". If that is meant, give the variable its `size`"
        raise SettingError(keys[first], cause) from None


def _shapes(model: "Model") -> dict[str, Slot]:
    """Every definition is built on the way, in order, so that its mistakes get its own key."""
    statement, declared = model.statement, model.statement.declared
    needs = {name: statement.used_by(name) for name in statement.define}
    keys = {name: ("define", name) for name in needs}
    for name, variable in declared.items():
        inferred = name in statement.prior and not (variable.size or variable.by)
        texts = [statement.prior[name]] if inferred else variable.size or []
        needs[name] = {variable.by or ""}.union(*map(names_in, texts))
        keys[name] = ("prior" if inferred else "variables", name)
    slots, nodes = dict[str, Slot](), dict[str, Node]()
    scope, depths = Scope(model, nodes), dict[str, int]()
    for name in _in_order(needs, keys):
        with within(*keys[name]):
            if name in statement.define:
                depths[name] = max(nesting(text, depths) for text in statement.texts(name))
                if depths[name] > limits.DEFINITION_DEPTH:
                    raise InputError(
                        "with the definitions that it uses, this is nested beyond the limit of "
                        f"{limits.DEFINITION_DEPTH} levels. Write a long chain as a recursion"
                    )
                scope[name]
                continue
            if keys[name][0] == "prior":
                law = distribution(statement.prior[name], scope)
                same = [own for own in law.parameters if own.shape == law.shape]
                slots[name] = Slot(law.shape, common_labels(same, law.shape))
            else:
                slots[name] = _declared_shape(declared[name], model, scope)
            nodes[name] = Node(
                "variable", (), slots[name].shape, (0, -len(slots)), None, slots[name].labels
            )
    return {name: slots[name] for name in declared}


def _declared_shape(variable: Variable, model: "Model", scope: Scope) -> Slot:
    with within("size"), knowing(scope):
        shape = tuple(map(to_whole, variable.size or ()))
        if min(shape, default=1) < 1:
            raise InputError(f"should be greater than or equal to 1; found {min(shape)}")
    if not variable.by:
        return Slot(shape)
    with within("by"):
        levels = _levels(variable.by, model, scope)
    return Slot((len(levels), *shape), (levels, *[None] * len(shape)))


def _levels(name: str, model: "Model", scope: Scope) -> tuple[str, ...]:
    name = spelling(name)
    while name in model.statement.define and str(model.statement.define[name]).isidentifier():
        name = str(model.statement.define[name])
    if model.names_a_column(name):
        levels, rows = model.data.levels(name), model.data.labels(name)
        if len(rows) != len(levels) or tuple(rows.tolist()) == levels:
            return levels
        shuffled = Shuffled(levels)
        shuffled.column = name
        return shuffled
    if name not in scope:
        raise InputError(f"the data have no column '{name}'. {suggestion(name, model.data)}")
    if len(scope[name].shape) != 1 or not scope[name].known:
        raise InputError(f"'{name}' is not a column, nor a vector that is made from data alone")
    return tuple(distinct_labels(scope[name])[0])


def declared_ends(variable: Variable, scope: Mapping[str, Node]) -> tuple[Node, Node]:
    ends = []
    for key, text, default in ("lower", variable.lower, -1), ("upper", variable.upper, 1):
        with within(key):
            end = fixed(default * math.inf) if text is None else lone(build(text, scope))
            if text and end.known and not end.shape:
                end = fixed(number(text, scope))
            if end.known and np.isnan(end.value).any():
                place = citing(cells([(end, int(np.argmax(np.isnan(end.value))))]))
                raise InputError(f"an element of this is not a number{place}")
        ends.append(end)
    return ends[0], ends[1]


def _tighter(operation: str, own: Node, other: Node) -> Node:
    for loose, tight in (own, other), (other, own):
        if loose.known and np.all(loose.value == (-math.inf if operation == "max" else math.inf)):
            return tight
    return apply(operation, own, other)


def _constrained(
    name: str, variable: Variable, slot: Slot, law: Distribution | None, scope: Scope
) -> Slot:
    integer = variable.integer or bool(law and law.family.discrete)
    simplex = variable.simplex or bool(law and law.family.simplex)
    if law and integer and not law.family.discrete:
        raise SettingError(("integer",), f"its prior, {law.name}, is not on whole numbers")
    ends = declared_ends(variable, scope)
    for key, end in zip(("lower", "upper"), ends, strict=True):
        with within(key):
            require_fit(end.shape, slot.shape, "this", f"'{name}'")
            if len(end.shape) == len(slot.shape) > 0:
                require_same_order(scope[name], 0, end, 0)
            if variable.ordered and end.shape:
                raise InputError("the bound of an ordered variable must be a single number")
    for key, wanted in ("simplex", simplex), ("ordered", variable.ordered):
        if wanted and (not slot.shape or slot.shape[-1] < 2):
            raise SettingError((key,), f"this needs two elements or more; give '{name}' a `size`")
    if simplex:
        loose = (
            all(end.known for end in ends)
            and np.all(ends[0].value <= 0)
            and np.all(ends[1].value >= 1)
        )
        if integer or variable.ordered or not loose:
            raise InputError("a simplex cannot also be an integer, be ordered or have bounds")
        ends = fixed(0.0), fixed(1.0)
    elif law:
        ends = _tighter("max", ends[0], law.ends[0]), _tighter("min", ends[1], law.ends[1])
    lower, upper = (fixed(end.value) if end.known else end for end in ends)
    return replace(
        slot, integer=integer, ordered=variable.ordered, simplex=simplex, ends=(lower, upper)
    )


def _boxed(slot: Slot, layout: Layout) -> Slot:
    """With the numbers between which it lies, given those of the variables in its bounds."""
    lower, upper = enclose(slot.ends, layout.lower[None], layout.upper[None])
    low, high = lower.low.reshape(slot.ends[0].shape), upper.high.reshape(slot.ends[1].shape)
    low, high = np.broadcast_arrays(low, high)
    pinned = (low == high) & bool(slot.integer and low.shape)  # as a count out of no trials is
    for at in np.flatnonzero(~((low < high) | pinned))[:1]:
        place = f", at position {at}" * bool(low.shape)
        raise InputError(f"lower ({low.flat[at]:g}) must be below upper ({high.flat[at]:g}){place}")
    if slot.integer and (np.ceil(low) > np.floor(high)).any():
        raise InputError("no whole number lies between the bounds")
    return replace(slot, box=(low, high))
