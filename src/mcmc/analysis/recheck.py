"""If any job finds that a Python function's compiled code errs, no job's use of it may stand.

Which job finds it depends on how replicates are cut into jobs, but whether one does does not.
"""

from collections.abc import Iterable

from mcmc.analysis.result import StudyResult
from mcmc.analysis.simulated import SimulatedSummariser
from mcmc.analysis.summarise import Summariser
from mcmc.analysis.truth import Tables
from mcmc.study.parts import Part, simulate
from mcmc.study.study import Study


def summarised(
    study: Study, simulated: Iterable[Part], tables: Tables, cores: int = 1
) -> tuple[Summariser | SimulatedSummariser, StudyResult]:
    parts = list(simulated)
    _simulate_again(study, parts)
    summariser = (
        SimulatedSummariser(study, parts)
        if study.simulates
        else Summariser(study, parts, tables, cores)
    )
    result = summariser.result()
    if _simulate_again(study, parts):  # the search for the exact value found it
        return summarised(study, parts, tables, cores)
    return summariser, result


def _simulate_again(study: Study, parts: list[Part]) -> bool:
    """Replace the parts that relied on code now known to err. Gives whether there were any."""
    cells = {cell.key: cell for cell in study.cells}
    functions = [cells[part.span.key].functions for part in parts]
    for part, own in zip(parts, functions, strict=True):
        for function in own:
            if function.distrust_note in part.notes:
                function.distrust()
    replaced = False
    for position, (part, own) in enumerate(zip(parts, functions, strict=True)):
        if any(
            function.distrusted and function.distrust_note not in part.notes for function in own
        ):
            parts[position] = simulate(cells[part.span.key], part.span.start, part.span.stop)
            replaced = True
    return replaced
