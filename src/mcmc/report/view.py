"""A study's tables, arranged by cell for drawing."""

from functools import cached_property

import numpy as np
import pandas as pd

from mcmc.analysis.result import TABLES, StudyResult
from mcmc.plots.style import colours
from mcmc.study.cell import cell_name
from mcmc.study.study import Study


def _keys(table: pd.DataFrame) -> list[str]:
    return list(table.columns[: list(table.columns).index("burn_in") + 1])


class View:
    """Each table gains `cell`, a position in `study.cells`, and that cell's `name`."""

    def __init__(self, study: Study, result: StudyResult) -> None:
        self.study, self.cells, self.warnings = study, study.cells, result.warnings
        self.names = [cell.name for cell in self.cells]
        self.colours = colours(cell.sampler for cell in self.cells)
        self.replicates, self.summary, self.rates, self.truth, self.advice = (
            self._by_cell(getattr(result, name)) for name in TABLES
        )

        self.recovery, self.fits = (
            None if table is None else self._by_cell(table)
            for table in (result.recovery, result.fits)
        )
        self.posterior = None
        if result.posterior is not None:
            keys = _keys(result.posterior)
            cells = self.advice[[*keys, "cell", "name"]].drop_duplicates("cell")
            self.posterior = result.posterior.merge(cells, "left", keys)

    def _by_cell(self, table: pd.DataFrame) -> pd.DataFrame:
        cell = table.groupby(_keys(table), dropna=False, sort=False).ngroup()
        return table.assign(cell=cell, name=np.array(self.names, dtype=object)[cell])

    @cached_property
    def quantities(self) -> list[str]:
        """Those with a tolerance first, since they are the ones that the user cares most about."""
        ranked = self.advice.sort_values("tolerance", key=pd.Series.isna, kind="stable")
        return list(dict.fromkeys(ranked["quantity"]))

    def along(self, rows: pd.DataFrame, key: str) -> pd.DataFrame:
        """The rows that sweep `key`, with its value as `x` and the rest of their name as `line`."""
        rows = rows.loc[[key in self.cells[cell].swept for cell in rows["cell"]]]
        cells = [self.cells[cell] for cell in rows["cell"]]
        lines = [
            cell_name(c.sampler, {k: v for k, v in c.labels.items() if k != key}) for c in cells
        ]
        return rows.assign(x=[cell.labels[key] for cell in cells], line=lines)

    def sample_of_cells(self, most: int) -> list[int]:
        """All the cells, or each sampler's share of `most`, evenly spread over its sweep."""
        if len(self.cells) <= most:
            return list(range(len(self.cells)))
        chosen: list[int] = []
        for sampler in list(self.colours)[:most]:
            own = [k for k, cell in enumerate(self.cells) if cell.sampler == sampler]
            places = np.linspace(0, len(own) - 1, max(1, most // len(self.colours)))
            chosen += sorted({own[round(place)] for place in places})
        return chosen
