"""The report's pages: plain HTML that opens offline."""

import csv
import io
import math
from collections import Counter
from pathlib import Path
from typing import Any

import jinja2

from mcmc import __version__
from mcmc.files.atomic import write
from mcmc.formatting import exact
from mcmc.report import claims
from mcmc.report.section import read_section


def write_report(
    folder: Path,
    topics: list[dict[str, Any]],
    reduced: str,
    failures: dict[str, list[str]] | None = None,
) -> None:
    """`topics` have a title, an introduction and the names of their sections.

    A section among the `failures` shows why it was not made, and nothing from an earlier run.
    """
    failures = failures or {}

    def section_of(name: str) -> dict[str, Any]:
        if name not in failures:
            return read_section(folder / name) | {"name": name}
        block = {"kind": "failure", "folded": False, "messages": failures[name]}
        return {"name": name, "title": name, "blocks": [block], "claims": []}

    filled = [topic | {"sections": list(map(section_of, topic["sections"]))} for topic in topics]
    sections = [section for topic in filled for section in topic["sections"]]
    made = [claim for section in sections for claim in section["claims"]]
    rows = claims.judged(made)
    remaining = iter(rows)
    for section in sections:
        section["verdicts"] = [next(remaining) for _ in section["claims"]]
    write(folder / "published.csv", _as_csv(rows))

    environment = templates()
    shared = {
        "topics": filled,
        "sections": sections,
        "reduced": reduced,
        "failed": list(failures),
        "version": __version__,
        "counts": Counter(row["verdict"] for row in rows),
        "total": len(rows),
        "tested": sum(row["verdict"] != "uncounted" for row in rows),
        "random": sum("z" in claim for claim in made),
        "threshold": claims.threshold(made),
        "sources": claims.published_table("sources"),
        "errata": claims.published_table("errata"),
    }
    for name in ("published.html", "index.html"):
        write(folder / name, environment.get_template(name).render(shared))


def templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "number": lambda x: exact(x, 7),
        "z": lambda z: "" if math.isnan(z) else f"{z:.1f}",
    }
    return environment


def _as_csv(rows: list[claims.Claim]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(claims.COLUMNS)
    writer.writerows(["" if value != value else value for value in row.values()] for row in rows)
    return text.getvalue()
