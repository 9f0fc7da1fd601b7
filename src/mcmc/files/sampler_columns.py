"""The columns in which Stan, PyMC, NumPyro and Turing report on their own steps."""

import numpy as np

from mcmc.arrays import Floats
from mcmc.files import stan
from mcmc.files.cells import parse_numbers
from mcmc.files.roles import STATISTICS_GROUP, key
from mcmc.files.table import Table

_USUAL_DEPTH = 10  # the default limit in all four
_DIVERGENT = ("divergent", "n_divergent", "diverging", "numerical_error")
_SATURATED = ("reached_max_treedepth", "maxdepth_reached")
_DEPTH = ("treedepth", "tree_depth", "depth")
_STEPS = ("n_leapfrog", "n_steps", "num_steps")
_ENERGY = ("hamiltonian_energy", "energy")
# Words such as energy and step_size may name variables, unless one of these shows otherwise.
_TELLTALE = {*_DIVERGENT, *_SATURATED, "hamiltonian_energy", "mean_tree_accept", "n_leapfrog"}
_KNOWN = {
    *(*_TELLTALE, *_DEPTH, *_STEPS, *_ENERGY, "tune", "tree_size", "index_in_trajectory"),
    *("accept_prob", "mean_accept_prob", "acceptance_rate", "accept_stat", "is_accept"),
    *("stepsize", "step_size", "step_size_bar", "nom_step_size", "adapt_state.step_size"),
    *("energy_error", "max_energy_error", "hamiltonian_energy_error"),
    *("max_hamiltonian_energy_error", "largest_eigval", "smallest_eigval", "divergences"),
    *("perf_counter_diff", "perf_counter_start", "process_time_diff"),
}
_TRUTH = {"true": "1", "false": "0"}


def sampler_columns(table: Table) -> list[str]:
    """Those that are no variables. The log density stays one, as it is worth diagnosing."""
    marked = [
        name for name in table.names if name.endswith("__") or name.startswith(STATISTICS_GROUP)
    ]
    if not any(_statistic(name) in _KNOWN for name in marked):
        plain = {name.lower() for name in table.names} & _KNOWN
        if "tree_size" not in plain:  # only PyMC's older names include depth
            plain.discard("depth")
        if plain & _TELLTALE or {"tree_depth", "energy"} <= plain:
            marked += [name for name in table.names if name.lower() in plain]
    return [name for name in marked if _statistic(name) != "lp"]


def statistics(table: Table, columns: list[str]) -> dict[str, Floats]:
    """For each row, whichever of divergent, saturated, tuning and energy the columns give."""
    names = {_statistic(name): name for name in columns}

    def first(*wanted: str) -> Floats | None:
        name = next((names[each] for each in wanted if each in names), None)
        if name is None:
            return None
        cells = [_TRUTH.get(cell.lower(), cell) for cell in table.text(name)]
        return parse_numbers(cells, table.locator(name), table.usual_mark, finite=False)

    saturated, depth = first(*_SATURATED), first(*_DEPTH)
    if depth is None and (steps := first(*_STEPS)) is not None:
        depth = np.log2(np.maximum(steps, 0) + 1)  # a full tree of depth d has 2ᵈ − 1 steps
    if saturated is None and depth is not None:
        limit = stan.max_depth(table)
        if limit or not (depth > _USUAL_DEPTH).any():
            saturated = np.where(np.isnan(depth), np.nan, depth >= (limit or _USUAL_DEPTH))
    found = {
        "divergent": first(*_DIVERGENT),
        "saturated": saturated,
        "tuning": first("tune"),
        "energy": first(*_ENERGY),
    }
    return {kind: values for kind, values in found.items() if values is not None}


def _statistic(name: str) -> str:
    return key(name.removeprefix(STATISTICS_GROUP))
