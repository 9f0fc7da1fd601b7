"""What `mcmc run`, the workflow and its jobs tell each other, through files and logs."""

import re
from pathlib import Path

from mcmc.errors import ERROR

# In the folder of results.
REQUEST = Path(".state/request.json")  # the studies and settings that `mcmc run` was given
WORK = Path(".state/work.json")  # each file still to be made, and its cost
FAILURES = Path(".state/failures.json")  # what a partial report lacks, and why

NOTE = "mcmc: note: "
SILENT = "ended with no message"


def read_log(log: Path) -> str:
    try:
        return log.read_text(encoding="utf-8", errors="replace")
    except OSError:
        return ""


def first_error(text: str) -> str:
    """The first message in a log that was meant for the user, if there is one."""
    found = re.search(rf"{re.escape(ERROR)}(.*(?:\n  .*)*)", text)
    return found[1].replace("\n  ", "\n") if found else ""
