"""Exhibits: the worked examples that are not replicated studies, and comparisons with the texts.

An exhibit is a script in workflow/exhibits/ with a function `exhibit(page: Exhibit)`.
"""

import runpy
import sys
import zlib
from pathlib import Path

import numpy as np

from mcmc.analysis.result import StudyResult, load_result
from mcmc.arrays import Floats
from mcmc.locations import WORKFLOW
from mcmc.report.claims import Claim
from mcmc.report.section import Section
from mcmc.study.study import Overrides, default_seed

FOLDER = WORKFLOW / "exhibits"
_FEWEST = 3  # replicates; two squared deviations are always equal


class Exhibit(Section):
    """A section that also knows the run's settings, and the results that it depends on."""

    def __init__(self, folder: Path, overrides: Overrides) -> None:
        super().__init__(folder)
        self._overrides = overrides
        seed = default_seed() if overrides.seed is None else overrides.seed
        self.seed = (seed << 32) + zlib.crc32(folder.name.encode())

    def result(self, study: str) -> StudyResult:
        """Of a study that the exhibit `needs` in config/contents.yaml."""
        return load_result(self.folder.parent / study)

    def board_counts(self, size: int) -> Floats:
        """The number of feasible boards by occupied squares, for a study that it needs."""
        counts: Floats = np.load(self.folder.parent / ".exact" / f"chessboard_{size}.npy")
        return counts

    def replicates(self, wanted: int) -> int:
        """Fewer than `wanted` in a quick run."""
        return min(wanted, self._overrides.max_replicates or wanted)

    def length(self, wanted: int) -> int:
        """Shorter than `wanted` in a quick run."""
        return min(wanted, self._overrides.max_length or wanted)

    def claim(self, *claims: Claim) -> None:
        """One that there are too few replicates to judge is left out."""
        self.claims += [claim for claim in claims if claim.get("runs", _FEWEST) >= _FEWEST]


def draw_exhibit(folder: Path, overrides: Overrides) -> None:
    page = Exhibit(folder, overrides)
    sys.path.insert(0, str(FOLDER))  # for what several exhibits share
    runpy.run_path(str(FOLDER / f"{folder.name}.py"))["exhibit"](page)
    page.save()
