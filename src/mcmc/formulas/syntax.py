"""From the text of a formula to a syntax tree of bounded size. Nothing is ever evaluated."""

import ast
import keyword
import re
import sys
import unicodedata
import warnings
from collections.abc import Mapping
from functools import lru_cache
from itertools import islice

from mcmc import limits
from mcmc.errors import InputError

# `lambda` is too good a name to lose to Python's keyword.
_LAMBDA, _STAND_IN = re.compile(r"\blambda\b"), "lambda__keyword"
_QUOTED = re.compile(r"""('(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")""")
_HABITS = {  # of other languages -> what to write here
    r"~": "write no '~'. A distribution goes under `prior` or `likelihood`, as in y: normal(mu, 1)",
    r"\) ?[TI] ?[\[(]": "to cut a prior, give the variable `lower` or `upper` under `variables`",
    r"[A-Za-z_)\] ]\.[*/]": "'*', '/' and '**' work element by element, and take no dot",
    r"%\*%": "the product of matrices is '@'",
    r"&&|\|\||!(?!=)": "write 'and', 'or' and 'not'",
    r"\[ ?,": "write ':' for a whole axis, as in X[:, 0]",
    r"\?.*:": "write where(test, yes, no)",
    r";": "it takes no ';'",
    r"^[\w\[\], ]+(\+?=(?!=))": "write only what follows the '='. To name it, use `define`",
    r"[\w)\]]'": "the transpose of A is A.T",
    r"\b\d+ ?[a-df-zA-DF-Z(]|\) ?[\w(]": "a product needs its '*'",
}


def shown(text: str) -> str:
    """`text` quoted for a message."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


@lru_cache(maxsize=4096)
def parse(text: str) -> ast.expr:
    if len(text) > limits.FORMULA_CHARACTERS:
        raise InputError(f"the formula is over the limit of {limits.FORMULA_CHARACTERS} characters")
    pieces = _QUOTED.split(text)  # every other one is a label, which stays as it is
    if "#" in "".join(pieces[::2]):
        raise InputError("a formula cannot hold a comment; remove the '#' and what follows it")
    pieces[::2] = map(_as_python, pieces[::2])
    code = "".join(pieces).strip()
    too_deep = InputError(
        f"the formula is nested beyond the limit of {limits.FORMULA_DEPTH} levels; "
        "write a long sum with a vector and sum()"
    )
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(code, mode="eval").body
    except (RecursionError, MemoryError):
        raise too_deep from None
    except (SyntaxError, ValueError) as error:
        cause = getattr(error, "msg", str(error))
        if "too many nested" in cause:
            raise too_deep from None
        if "invalid" in cause or "string literal" in cause:
            unquoted = "".join(pieces[::2]).strip()
            habits = (advice for habit, advice in _HABITS.items() if re.search(habit, unquoted))
            cause = "; ".join([cause, *islice(habits, 1)])
        raise InputError(f"{shown(text)} is not a formula: {cause}") from None
    if "~" in "".join(pieces[::2]):
        raise InputError(f"{shown(text)} is not a formula: {_HABITS['~']}")
    pending: list[tuple[ast.AST, int]] = [(tree, 1)]
    terms = 0
    while pending:
        node, depth = pending.pop()
        if depth > limits.FORMULA_DEPTH:
            raise too_deep
        terms += isinstance(node, ast.expr)
        _normalise(node)
        pending.extend((child, depth + 1) for child in ast.iter_child_nodes(node))
    if terms > limits.FORMULA_TERMS:
        raise InputError(f"the formula is over the limit of {limits.FORMULA_TERMS} terms")
    return tree


def _as_python(text: str) -> str:
    return _LAMBDA.sub(_STAND_IN, re.sub(r"\s+", " ", text)).replace("^", "**").replace("−", "-")


def _normalise(node: ast.AST) -> None:
    if isinstance(node, ast.Name) and node.id == _STAND_IN:
        node.id = "lambda"
    elif isinstance(node, ast.Constant) and isinstance(node.value, int | float):
        if abs(node.value) > sys.float_info.max:
            raise InputError("a number in the formula is beyond the limit of 1.8e308")
        if not isinstance(node.value, bool):
            node.value = plain(float(node.value))


def plain(number: float) -> float:
    """`number` as an int if it is a modest whole number, so that it prints without a point."""
    return int(number) if abs(number) < 2**53 and number == int(number) else number


def canonical(text: str) -> str:
    """One spelling for formulas that differ only in spaces, brackets and the form of numbers."""
    return ast.unparse(parse(text))


def names_in(text: str) -> set[str]:
    """The variables, constants and columns that a formula mentions."""
    nodes = list(ast.walk(parse(text)))
    called = {id(node.func) for node in nodes if isinstance(node, ast.Call)}
    return {node.id for node in nodes if isinstance(node, ast.Name) and id(node) not in called}


def nesting(text: str, of_names: Mapping[str, int]) -> int:
    """The levels of operations in a formula, if these names stand for formulas with so many."""
    deepest, pending = 0, list[tuple[ast.AST, int]]([(parse(text), 0)])
    while pending:
        node, depth = pending.pop()
        if isinstance(node, ast.Name):
            deepest = max(deepest, depth + of_names.get(node.id, 0))
        else:
            pending += ((child, depth + 1) for child in ast.iter_child_nodes(node))
    return deepest


def check_name(name: str) -> str:
    if not name.isidentifier() or unicodedata.normalize("NFKC", name) != name:
        raise InputError(
            f"{shown(name)} cannot stand in a formula; "
            "use plain letters, digits and '_', and start with a letter"
        )
    if keyword.iskeyword(name) and name != "lambda":
        raise InputError(f"'{name}' is a reserved word; choose another name")
    return name
