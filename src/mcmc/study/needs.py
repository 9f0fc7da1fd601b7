"""The memory that a study's jobs need, and the refusal of a study that one machine cannot run.

What a job asks for errs high. What a study is refused for errs low.
"""

from collections.abc import Sequence
from functools import cache
from pathlib import Path

from mcmc import limits
from mcmc.engine.vectors import LANES
from mcmc.errors import InputError
from mcmc.formatting import duration
from mcmc.formulas.compiler import table_bytes
from mcmc.formulas.graph import Node, walk
from mcmc.runs.deviations import deviation_bytes
from mcmc.runs.estimates import checkpoints, most_traced, trace_stops
from mcmc.runs.external import SHORTER_RUNS, run_bytes
from mcmc.runs.quantiles import quantile_bytes
from mcmc.runs.room import SMALLER_SAMPLER, require_room, require_share
from mcmc.samplers.base import ROW_BYTES
from mcmc.simulation.intervals import interval_bytes
from mcmc.study.cell import Cell
from mcmc.study.study import Study

LONGEST = limits.DAYS * 86_400  # seconds

# Bytes, from the peaks of jobs.
_PROGRAM = 400e6  # Python, the libraries and the compilers
_RESULT_ROW, _LEAST_RESULT_ROW, _SUMMARY_ROW = 500, 100, 1_500
_COPIES = 10  # its start, its value, and the adjoints of both, in the density and the gradient
_DATA_CELL = 80  # as text, while the file is read
_BLOCK_RESULT = 2_000  # the Python objects that hold a block's estimates
_MARGIN = 1.2
_FIT_NUMBERS = 22  # that are kept of each quantity of a fit to simulated data


def simulation_bytes(study: Study, work: Sequence[tuple[Cell, int]]) -> float:
    """For a job that simulates so many replicates of each of these cells, in turn."""
    cells = [cell for cell, _ in work]
    kept = [_estimates_bytes(cell, count) for cell, count in work]
    joining = max(
        2 * own + _BLOCK_RESULT * count / (1 if cell.external else LANES)
        for own, (cell, count) in zip(kept, work, strict=True)
    )
    working = max(map(_working_bytes, cells)) + joining
    return _PROGRAM + _MARGIN * (_data_bytes(study, cells) + sum(kept) + working)


def tables_bytes(study: Study) -> float:
    """For a job that holds the study's tables."""
    cells = study.cells
    rows = sum(cell.numbers * (cell.replicates * _RESULT_ROW + _SUMMARY_ROW) for cell in cells)
    rows += sum(2 * _RESULT_ROW * len(c.recovered) * c.replicates for c in cells if c.simulation)
    return _PROGRAM + rows + _MARGIN * _data_bytes(study, cells)


def summary_bytes(study: Study) -> float:
    """For the job that makes the tables. It runs a block of some cells again, one at a time."""
    traces = sum(2 * _trace_bytes(cell, cell.replicates) for cell in study.cells)
    return tables_bytes(study) + _MARGIN * (traces + max(map(_working_bytes, study.cells)))


def _working_bytes(cell: Cell) -> int:
    """A Python sampler's run is copied, and a preview holds four of its first draws."""
    runs = 5 * run_bytes(cell.recipe, cell.lengths[-1]) if cell.external else 0
    runs += cell.recipe.held_bytes(cell.lengths[-1])
    return cell.recipe.block_bytes + _sums_bytes(cell) + runs + _fitting_bytes(cell)


def _fitting_bytes(cell: Cell) -> int:
    """A block's simulated data, which every bound formula copies; and what watches its fits."""
    if not cell.simulation:
        return 0
    watched, width = len(cell.quantities.names) + 1, 1 if cell.external else LANES
    copies = 8 + 8 * len(list(cell.recipe.sampler._walk()))
    data = ROW_BYTES * copies * cell.simulation.design.size
    return data + 8 * _sums_bytes(cell) + interval_bytes(watched, width)


def _sums_bytes(cell: Cell) -> int:
    """Of the running sums that one block saves."""
    width = 1 if cell.external else min(LANES, cell.replicates)
    stops, traced = _stops(tuple(cell.lengths[-1:] if cell.external else cell.lengths))
    sds, quantiles = (int(cell.quantities.are(kind).sum()) for kind in ("sd", "quantile"))
    statistics = sds * deviation_bytes(stops) + quantiles * quantile_bytes(traced)
    return (8 * stops * (3 * len(cell.quantities.names) + 2) + statistics) * width


@cache
def _stops(lengths: tuple[int, ...]) -> tuple[int, int]:
    return len(checkpoints(lengths)), len(trace_stops(lengths[-1]))


def _estimates_bytes(cell: Cell, count: int) -> int:
    traces = _trace_bytes(cell, count) * len(cell.runs)
    fits = _FIT_NUMBERS * (len(cell.quantities.names) + 1) if cell.simulation else 0
    return 8 * count * (3 * cell.numbers + 2 * len(cell.lengths) + fits) + traces


def _trace_bytes(cell: Cell, count: int) -> int:
    quantities, dimension = len(cell.quantities.names), cell.recipe.model.layout.dimension
    each = _stops(tuple(cell.lengths))[1] * quantities + dimension
    return 8 * each * min(count, most_traced(quantities, dimension))


def _data_bytes(study: Study, cells: Sequence[Cell]) -> int:
    """The data files as text, and each target's numbers with what was worked out from them."""
    models = {model for cell in cells for model in (cell.recipe.model, cell.recipe.sampled)}
    sources = ((cell.settings.target.data, len(cell.recipe.model.data)) for cell in cells)
    paths = {study.path.parent / name: n for name, n in sources if isinstance(name, str)}
    tables = sum(_table_bytes(path, n) for path, n in paths.items() if path.is_file())
    arguments = (model.function.arguments.values() for model in models if model.function)
    given = sum(getattr(value, "nbytes", 0) for values in arguments for value in values)
    graphs = [model.graph for model in models if model.graph]
    return tables + 3 * (given + table_bytes(graphs)) + max(map(_arrays_bytes, graphs), default=0)


def _arrays_bytes(graph: Node) -> int:
    """Of the arrays that a density and its gradient hold for each lane, in a few copies."""
    held = (node for node in walk([graph]) if node.operation in ("recursion", "pool", "cholesky"))
    return _COPIES * ROW_BYTES * sum(node.size or 1 for node in held)


@cache
def _table_bytes(path: Path, columns: int) -> int:
    text = path.read_bytes()
    lines = max(text.count(b"\n"), text.count(b"\r"))
    return 4 * len(text) + _DATA_CELL * lines * (columns + 2)


def require_memory(study: Study, cells: Sequence[Cell], *, later: bool) -> None:
    """Refuse to simulate these cells here. If `later`, they will run in another process."""
    try:
        for cell in cells:
            state, sums = cell.recipe.block_bytes, _sums_bytes(cell)
            run = run_bytes(cell.recipe, cell.lengths[-1]) if cell.external else 0
            held = cell.recipe.held_bytes(cell.lengths[-1])
            advice = max(
                (held, "Ask for fewer particles, with shorter `lengths`."),
                (state, SMALLER_SAMPLER),
                (sums, "Ask for fewer `lengths` or `quantities`."),
                (run, SHORTER_RUNS),
            )[1]
            require_share(3 * run, f"This is in the cell {cell.name}. {advice}")
            needed = state + held + sums + 2 * run
            require_room(needed, f"The cell {cell.name}", advice, later=later)
        rows = sum(cell.numbers * cell.replicates for cell in study.cells)
        advice = "Ask for fewer `replicates`, `lengths` or `quantities`."
        require_room(rows * _LEAST_RESULT_ROW, f"{rows:,} rows of results", advice, later=later)
    except InputError as error:
        raise InputError(f"{study.path}: {error}") from None


def require_time(study: Study, seconds: float, cores: int) -> None:
    """Refuse work that takes so many `seconds` of one core."""
    if seconds / cores > LONGEST:
        raise InputError(
            f"{study.path}: Sampling would take about {duration(seconds / cores)} on {cores} "
            f"core(s), over the limit of {limits.DAYS} days for one machine. Lower `lengths` or "
            "`replicates`, or use a cluster."
        )
