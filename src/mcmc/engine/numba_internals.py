"""Every part of numba that the package uses and that `numba.extending` does not offer.

These may change in any release, which is why pyproject.toml bounds numba's version. To raise the
bound, mend this file, and run the tests of the engine and of Python targets.
"""

from collections.abc import Callable, Sequence
from typing import Any

from numba import types
from numba.core.typing import templates


def type_calls(function: Callable[..., Any], result: Callable[[Sequence[Any]], Any]) -> None:
    """Give `function` a type rule for any number of arguments. A `result` of None declines."""

    class Calls(templates.AbstractTemplate):  # type: ignore[misc]
        key = function

        def generic(self, kinds: Sequence[Any], keywords: dict[str, Any]) -> Any:
            kinds = [types.unliteral(kind) for kind in kinds]
            return None if (kind := result(kinds)) is None else templates.signature(kind, *kinds)

    templates.infer_global(function, types.Function(Calls))


def type_fields(owner: type, field: Callable[[Any, str], Any]) -> None:
    """Give the attributes of a type a rule, whatever their names. A `field` of None declines."""

    @templates.infer_getattr
    class Fields(templates.AttributeTemplate):  # type: ignore[misc]
        key = owner

        def generic_resolve(self, kind: Any, name: str) -> Any:
            return field(kind, name)
