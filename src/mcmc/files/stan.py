"""What the comments of a CmdStan CSV file say about its rows."""

import math
import re
from bisect import bisect

from mcmc.errors import InputError
from mcmc.files.table import Table

_SETTING = re.compile(r"#\s*(\w+)\s*=\s*(\w+)")


def warm_up_rows(table: Table) -> int:
    """How many rows at the top are saved warm-up: none in a file that Stan did not write."""
    matches = filter(None, map(_SETTING.match, table.comments.values()))
    settings = {match[1]: match[2] for match in matches}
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
