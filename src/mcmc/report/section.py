"""A section of the report: text, figures and tables, kept as JSON beside its figures."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mcmc.files.atomic import write

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

FILE = "section.json"
_FEWEST_ROWS = 6  # of one sampler, in a table that is cut short


class Section:
    """All text is plain; the page escapes it. What is added after `fold` starts out hidden."""

    def __init__(self, folder: Path, title: str = "") -> None:
        self.folder, self.title = folder, title
        self.blocks: list[dict[str, Any]] = []
        self.claims: list[dict[str, Any]] = []  # see claims.py
        self._folded = False

    def _add(self, kind: str, **content: Any) -> None:
        self.blocks.append({"kind": kind, "folded": self._folded, **content})

    def fold(self) -> None:
        self._folded = True

    def text(self, paragraph: str) -> None:
        self._add("text", text=" ".join(paragraph.split()))

    def warnings(self, messages: Iterable[str]) -> None:
        self._add("warnings", messages=list(messages))

    def notes(self, messages: Iterable[str]) -> None:
        """Of what was seen, and casts no doubt."""
        self._add("notes", messages=list(messages))

    def answers(self, answers: dict[str, list[str]]) -> None:
        """Question -> the sentences that answer it."""
        self._add("answers", answers=list(answers.items()))

    def posterior(self, table: "pd.DataFrame", caption: str, verdicts: list[str]) -> None:
        self.table(table, caption)
        self.blocks[-1] |= {"kind": "posterior", "verdicts": verdicts}

    def choices(self, sentences: str) -> None:
        """What a study left to the defaults, with keys between backquotes."""
        self._add("choices", text=sentences)

    def files(self, names: Iterable[str]) -> None:
        self._add("files", names=list(names))

    def figure(self, name: str, figure: "Figure", caption: str) -> None:
        """Save `name`.png and `name`.pdf. The caption says what point the figure makes."""
        from mcmc.plots.style import save

        save(figure, self.folder / f"{name}.png", self.folder / f"{name}.pdf")
        width, height = (round(100 * inches) for inches in figure.get_size_inches())
        self._add(
            "figure", name=name, caption=" ".join(caption.split()), width=width, height=height
        )

    def table(self, table: "pd.DataFrame", caption: str, *, most_rows: int = 60) -> None:
        """`table` holds text, already rounded. Its index is not shown."""
        caption = " ".join(caption.split())
        if len(table) > most_rows:
            whole, table = len(table), _some_of_each(table, most_rows)
            caption += f" These are {len(table)} of the {whole:,} rows."
        rows = [[str(cell) for cell in row] for row in table.itertuples(index=False)]
        self._add("table", header=[str(name) for name in table], rows=rows, caption=caption)

    def save(self) -> None:
        record = {"title": self.title, "blocks": self.blocks, "claims": self.claims}
        write(self.folder / FILE, json.dumps(record, ensure_ascii=False, indent=1))


def read_section(folder: Path) -> dict[str, Any]:
    record: dict[str, Any] = json.loads((folder / FILE).read_bytes())
    return record


def _some_of_each(table: "pd.DataFrame", most: int) -> "pd.DataFrame":
    """The first rows, but one sampler's many quantities must not crowd out the next sampler."""
    if "Sampler" in table:
        samplers = table.groupby("Sampler")
        table = table[samplers.cumcount() < max(most // samplers.ngroups, _FEWEST_ROWS)]
    return table.head(most)
