"""What the comments of a CmdStan CSV file say about its rows."""

import math
import re
from bisect import bisect

from mcmc.errors import InputError
from mcmc.files.table import Table

_SETTING = re.compile(r"#\s*(\w+)\s*=\s*(\w+)")
_APPROXIMATIONS = {  # by CmdStan's method, or else by the column that it adds
    ("variational", "log_g__"): "Stan's variational approximation (ADVI)",
    ("laplace", "log_q__"): "Stan's Laplace approximation",
    ("pathfinder", "path__"): "Stan's Pathfinder approximation",
    ("approximation", "lp_approx__"): "a Pathfinder, variational or Laplace approximation",
}


def approximation(table: Table) -> str | None:
    """What made the draws, if it was one of Stan's approximations. An optimum is refused."""
    method = _settings(table).get("method", "")
    if method.startswith("optim"):
        raise InputError(
            f"{table.path} is the output of Stan's optimiser (method = optimize): a point "
            "estimate, not draws. Run the model with method=sample."
        )
    stated = [kind for (name, _), kind in _APPROXIMATIONS.items() if name == method]
    shown = [kind for (_, column), kind in _APPROXIMATIONS.items() if column in table.names]
    return next(iter(stated + shown), None)


def mean_rows(table: Table) -> int:
    """ADVI writes its mean above its draws, with log densities of zero."""
    if len(table.lines) < 2:
        return 0
    if "log_g__" in table.names:
        return int(table.numbers("log_g__", finite=False)[0] == 0)
    return int(_settings(table).get("method") == "variational")


def max_depth(table: Table) -> int | None:
    settings = _settings(table)
    depth = settings.get("max_depth", settings.get("max_treedepth", ""))
    return int(depth) if depth.isdecimal() else None


def warm_up_rows(table: Table) -> int:
    """How many rows at the top are saved warm-up: none in a file that Stan did not write."""
    settings = _settings(table)
    adapted = [line for line, text in table.comments.items() if "Adaptation terminated" in text]
    if len(adapted) > 1:
        raise InputError(
            f"{table.path}, line {adapted[1]}: a second Stan run starts. Give one file per chain."
        )
    if adapted:
        rows = bisect(table.lines, adapted[0])
    elif (
        settings.get("save_warmup") in {"1", "true"} and settings.get("algorithm") != "fixed_param"
    ):
        # Without adaptation no comment marks the end of the warm-up.
        steps, thin = (
            settings.get("num_warmup", settings.get("warmup", "")),
            settings.get("thin", "1"),
        )
        if not (steps.isdecimal() and thin.isdecimal() and int(thin) > 0):
            raise InputError(
                f"{table.path} has saved warm-up, but its comments do not say how much. "
                "Delete those rows and the save_warmup comment."
            )
        rows = math.ceil(int(steps) / int(thin))
    else:
        return 0
    if rows >= len(table.lines):
        raise InputError(f"{table.path} holds only warm-up draws. Let the sampler finish.")
    return rows


def _settings(table: Table) -> dict[str, str]:
    matches = filter(None, map(_SETTING.match, table.comments.values()))
    return {match[1]: match[2] for match in matches}
