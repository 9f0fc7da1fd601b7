"""Formulas as users write them: with NAME_logpdf, NAME_logcdf and NAME_logsf for the families."""

import math

from mcmc.distributions import FAMILIES, pieces, saddle_point, vector_densities
from mcmc.errors import InputError
from mcmc.formulas.build import Builder, Scope, check_range
from mcmc.formulas.graph import Node
from mcmc.formulas.lanewise import is_data
from mcmc.formulas.origins import lone
from mcmc.formulas.syntax import parse, shown
from mcmc.formulas.vocabulary import Vocabulary

_OF_FAMILIES = {
    f"{name}_{kind}": definition
    for name, family in FAMILIES.items()
    for kind in ("logpdf", "logcdf", "logsf")
    if (definition := getattr(family, kind))
}
VOCABULARY = Vocabulary(saddle_point.DEFINITIONS | pieces.DEFINITIONS | _OF_FAMILIES)
VOCABULARY.entries |= vector_densities.FUNCTIONS
FUNCTIONS = VOCABULARY.public


def build(text: str, scope: Scope) -> Node:
    return Builder(VOCABULARY, scope).build(parse(text))


def number(text: str, scope: Scope) -> float:
    """The value of a formula that mentions no variable."""
    node = lone(build(text, scope))
    if not node.known and is_data(node):
        raise InputError(f"{shown(text)} changes with the simulated data, and this is one number")
    if not node.known or node.size is not None:
        raise InputError(f"{shown(text)} is not a single fixed number")
    if math.isnan(node.value):
        raise InputError(f"{shown(text)} is not a number")
    check_range(text, node, 0)
    return float(node.value)
