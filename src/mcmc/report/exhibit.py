"""Exhibits: the worked examples that are not replicated studies, and comparisons with the texts.

An exhibit is a script in workflow/exhibits/<chapter>/ with a function `exhibit(page: Exhibit)`.
"""

import runpy
import sys
import zlib
from pathlib import Path

import numpy as np
import pandas as pd

from mcmc.analysis.result import StudyResult, load_result
from mcmc.arrays import Floats
from mcmc.errors import InputError
from mcmc.files.spreadsheet import write_csv
from mcmc.locations import CONFIG, exhibit_folders, exhibit_script
from mcmc.report.claims import Claim
from mcmc.report.section import Section
from mcmc.study.cell import Cell
from mcmc.study.document import Document
from mcmc.study.study import Overrides, Study, bundled_studies, default_seed
from mcmc.targets.target import Target

_FEWEST = 3  # replicates; two squared deviations are always equal


class Exhibit(Section):
    """A section that also knows the run's settings, and the studies that it `needs`."""

    def __init__(self, folder: Path, overrides: Overrides) -> None:
        super().__init__(folder)
        self._overrides = overrides
        seed = default_seed() if overrides.seed is None else overrides.seed
        self.seed = (seed << 32) + zlib.crc32(folder.name.encode())

    def _needed(self, study: str) -> str:
        """Any other study might not have run yet, and its changes would not redraw this page."""
        contents, name = CONFIG / "contents.yaml", self.folder.name
        if study not in Document(contents).values["needs"].get(name, []):
            raise InputError(f"{contents}: {name} reads '{study}', so list that in needs.{name}.")
        return study

    def _first_cell(self, study: str) -> Cell:
        return Study(bundled_studies()[self._needed(study)]).cell(0)

    def result(self, study: str) -> StudyResult:
        return load_result(self.folder.parent / self._needed(study))

    def target(self, study: str) -> Target:
        """The study's, at the first point of its sweep."""
        target = Target.__new__(Target)
        target._model = self._first_cell(study).recipe.model
        return target

    def data(self, study: str) -> pd.DataFrame:
        """The columns that the study's target reads."""
        data = self._first_cell(study).recipe.model.data
        return pd.DataFrame({name: data.column(name) for name in data})

    def exact_table(self, study: str) -> Floats:
        """The stored table from which a study of a built-in model gets its truth."""
        if not (name := self._first_cell(study).table):
            raise InputError(f"'{study}' has no exact table. Only a built-in model has one.")
        table: Floats = np.load(self.folder.parent / ".exact" / f"{name}.npy")
        return table

    def exact_law(self, study: str, **constants: float) -> Floats:
        """The chance of each value of that model's variable, with any of its constants changed."""
        table, model = self.exact_table(study), self._first_cell(study).recipe.model
        assert model.built_in
        return model.built_in.law(table, model.with_constants(constants).constants)

    def replicates(self, wanted: int) -> int:
        """Fewer than `wanted` in a quick run."""
        return min(wanted, self._overrides.max_replicates or wanted)

    def length(self, wanted: int) -> int:
        """Shorter than `wanted` in a quick run."""
        return min(wanted, self._overrides.max_length or wanted)

    def csv(self, name: str, table: pd.DataFrame) -> None:
        """Save `name`.csv, and link to it."""
        write_csv(self.folder / f"{name}.csv", table)
        self.files([f"{name}.csv"])

    def claim(self, *claims: Claim) -> None:
        """One that there are too few replicates to judge is left out."""
        self.claims += [claim for claim in claims if claim.get("runs", _FEWEST) >= _FEWEST]


def draw_exhibit(folder: Path, overrides: Overrides) -> None:
    page, script, path = Exhibit(folder, overrides), exhibit_script(folder.name), list(sys.path)
    sys.path[:0] = map(str, exhibit_folders(script))  # it may import another of its chapter
    try:
        runpy.run_path(str(script))["exhibit"](page)
    finally:
        sys.path[:] = path
    page.save()
