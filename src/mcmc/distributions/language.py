"""Formulas as users write them: with NAME_logpdf for each family among their functions."""

import math

from mcmc.distributions import FAMILIES, saddle_point
from mcmc.errors import InputError
from mcmc.formulas.build import Builder, Scope, check_range
from mcmc.formulas.graph import Node
from mcmc.formulas.syntax import parse, shown
from mcmc.formulas.vocabulary import Vocabulary

VOCABULARY = Vocabulary(
    saddle_point.DEFINITIONS | {f"{name}_logpdf": entry.logpdf for name, entry in FAMILIES.items()}
)
FUNCTIONS = VOCABULARY.public


def build(text: str, scope: Scope) -> Node:
    return Builder(VOCABULARY, scope).build(parse(text))


def number(text: str, scope: Scope) -> float:
    """The value of a formula that mentions no variable."""
    node = build(text, scope)
    if not node.known or node.size is not None:
        raise InputError(f"{shown(text)} is not a single fixed number")
    if math.isnan(node.value):
        raise InputError(f"{shown(text)} is not a number")
    check_range(text, node, 0)
    return float(node.value)
