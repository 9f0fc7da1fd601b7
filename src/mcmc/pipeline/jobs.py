"""One job: `python -m mcmc.pipeline.jobs REQUEST LOG`, or the same in a fork of the server.

The request is JSON from `Pipeline`. Each action imports what it needs and no more, since that
decides which changes to the code make its output stale.
"""

import contextlib
import gc
import json
import os
import sys
import time
import traceback
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mcmc.errors import McmcError, McmcWarning, error_lines
from mcmc.files.atomic import atomic, write
from mcmc.pipeline.system import spare_caches

if TYPE_CHECKING:
    from mcmc.study.study import Study

Json = dict[str, Any]


def _open(path: str, overrides: Json) -> "Study":
    from mcmc.study.study import Overrides, Study

    return Study(Path(path), Overrides(**overrides))


def simulate(results: Path, path: str, overrides: Json, job: str, work: list[list[Any]]) -> None:
    from mcmc.errors import SamplingError
    from mcmc.study import parts

    study, done = _open(path, overrides), []
    for position, key, start, stop in work:
        cell = study.cell(position)
        if cell.key != key:
            raise McmcError(
                f"{path}, or a file that it uses, changed during the run. Run it again."
            )
        try:
            done.append(parts.simulate(cell, start, stop))
        except SamplingError as error:
            raise SamplingError(f"{path}: {error}") from error.__cause__
    parts.save(results / study.name / "parts" / f"{job}.npz", done)


def tabulate(results: Path, table: str) -> None:
    import numpy as np

    from mcmc.catalogue import exact_table

    values = exact_table(table)
    with atomic(results / ".exact" / f"{table}.npy") as stream:
        np.save(stream, values)


def summarise(results: Path, path: str, overrides: Json) -> None:
    import numpy as np

    from mcmc.analysis.divergent import save_divergent
    from mcmc.analysis.notices import NOTE
    from mcmc.analysis.preview import save_draws, save_previews
    from mcmc.analysis.recheck import summarised
    from mcmc.analysis.result import save_result
    from mcmc.study import parts
    from mcmc.study.provenance import provenance

    study = _open(path, overrides)
    folder, keys = results / study.name, {cell.key for cell in study.cells}
    files = [
        f for f in (folder / "parts").glob("*.npz") if any(s.key in keys for s in parts.spans_in(f))
    ]
    summariser, result = summarised(
        study,
        (part for file in sorted(files) for part in parts.load(file, keys)),
        lambda table: np.load(results / ".exact" / f"{table}.npy"),
    )
    save_previews(folder / "draws.npz", summariser.previews)
    save_divergent(folder / "divergences.npz", summariser.divergent_draws())
    cell, draws = summariser.best_draws()
    save_draws(folder / "draws.csv", cell, draws)
    save_result(folder, result, provenance(study, summariser.seconds) | {"draws_from": cell.name})
    for message in result.warnings:
        if not message.startswith(NOTE):
            print(f"Warning ({study.name}): {message}", file=sys.stderr)
    write(results / ".state" / "summarised" / study.name, str(time.time()))


def draw(results: Path, path: str, overrides: Json, style: Json) -> None:
    from mcmc.plots.style import styled
    from mcmc.report.study_section import draw_study

    study = _open(path, overrides)
    with styled(style):
        draw_study(study, results / study.name)


def exhibit(results: Path, name: str, overrides: Json, style: Json) -> None:
    from mcmc.plots.style import styled
    from mcmc.report.exhibit import draw_exhibit
    from mcmc.study.study import Overrides

    with styled(style):
        draw_exhibit(results / name, Overrides(**overrides))


def report(results: Path, topics: list[Json], reduced: str, failures: Json | None = None) -> None:
    from mcmc.report.pages import write_report

    write_report(results, topics, reduced, failures)


_ACTIONS: dict[str, Callable[..., None]] = {
    action.__name__: action for action in (simulate, tabulate, summarise, draw, exhibit, report)
}


def _peak_mb() -> int:
    with contextlib.suppress(OSError, IndexError):  # on Linux, getrusage counts the parent's peak
        status = Path("/proc/self/status").read_text(encoding="utf-8")
        return int(status.split("VmHWM:")[1].split()[0]) * 1024 // 10**6
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit // 10**6


def cost_line(work: str, began: float) -> str:
    """The last line of a log. `began` is by `time.monotonic`."""
    return f"{work} took {time.monotonic() - began:.2f} s and {_peak_mb()} MB\n"


def main(request: str, log: str) -> int:
    arguments, began, lines, status = json.loads(request), time.monotonic(), [], 0
    action = _ACTIONS[arguments.pop("action")]
    results = Path(arguments.pop("results"))
    os.environ.update(spare_caches(results))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("default", McmcWarning)
        try:
            action(results, **arguments)
        except KeyboardInterrupt:
            lines, status = [error_lines("The job was interrupted.") + "\n"], 130
        except Exception as error:
            foreseen = isinstance(error, McmcError | OSError | MemoryError)
            message = error if isinstance(error, McmcError) else f"{error!r}. See {log}."
            shown = error_lines(message if foreseen else f"a fault in mcmc itself: {message}")
            print(shown, file=sys.stderr)
            # From a cluster's node, only the log reaches the user.
            lines, status = [f"{shown}\n\n", traceback.format_exc()], 1
    lines += [warnings.formatwarning(w.message, w.category, w.filename, w.lineno) for w in caught]
    lines.append(cost_line(action.__name__, began))
    with contextlib.suppress(OSError):
        Path(log).write_text("".join(lines), encoding="utf-8")
    return status


if __name__ == "__main__":
    gc.set_threshold(100_000)  # imports make many objects and no garbage
    code = main(*sys.argv[1:])
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(code)  # every file is closed, and tearing the libraries down takes a tenth of a second
