"""What `mcmc run` prints once the report is made."""

import csv
from collections import Counter
from pathlib import Path
from typing import Any

from mcmc.cli.terminal import print_table, say
from mcmc.pipeline.selection import Selection
from mcmc.report.section import read_section

_MOST_PRINTED = 4  # studies whose tables are printed
_HEADLINE_COLUMNS = ("Sampler", "Quantity", "Truth", "Mean")


def print_findings(
    selection: Selection, out: Path, failed: set[str], quick: bool, whole: bool
) -> None:
    """The `whole` reproduction gets only its headline. Its warnings are lessons, in the report."""
    topics = selection.topics[:1] if whole else selection.topics
    listed = [name for topic in topics for name in topic["sections"]]
    made = [out / name for name in listed if name in selection.studies and name not in failed]
    if whole:
        _print_headline(topics[0]["title"], made)
        say(_agreement(out / "published.csv"))
    else:
        for position, folder in enumerate(made):
            _print_study(folder, in_full=position < _MOST_PRINTED)
    if quick:
        say("\nThis was a quick run, at a reduced size.")
    say(f"\nReport: {(out / 'index.html').absolute()}", "bold")


def _first_blocks(section: dict[str, Any]) -> dict[str, Any]:
    return {block["kind"]: block for block in reversed(section["blocks"])}


def _print_headline(title: str, folders: list[Path]) -> None:
    rows = []
    for folder in folders:
        table = _first_blocks(read_section(folder))["table"]
        places = list(map(table["header"].index, _HEADLINE_COLUMNS))
        rows += [[folder.name, *(row[place] for place in places)] for row in table["rows"]]
    say(f"\n{title}\n", "bold")
    print_table(["Study", *_HEADLINE_COLUMNS], rows)
    say("The mean of the replicates at the longest length, ± one standard error.\n", "dim")


def _agreement(published: Path) -> str:
    with published.open(encoding="utf-8", newline="") as stream:
        counts = Counter(row["verdict"] for row in csv.DictReader(stream))
    return (
        f"Of {counts.total() - counts['uncounted']} comparisons with the texts' numbers, "
        f"{counts['agrees']} agree, {counts['differs']} differ and {counts['erratum']} trace to "
        "errors in the texts."
    )


def _print_table(block: dict[str, Any]) -> None:
    print_table(block["header"], block["rows"])
    say(block["caption"], "dim")


def _print_study(folder: Path, in_full: bool) -> None:
    section = read_section(folder)
    blocks = _first_blocks(section)
    if in_full:
        say(f"\n{section['title']}\n", "bold")
        if posterior := blocks.get("posterior"):
            _print_table(posterior)
            say("\nVerdict", "bold")
            say("".join(f"  {verdict}\n" for verdict in posterior["verdicts"]))
        if choices := blocks.get("choices"):
            say(f"{choices['text']}\n")
        _print_table(blocks["table"])
        for question, sentences in blocks["answers"]["answers"]:
            say(f"\n{question}", "bold")
            say("\n".join(f"  {sentence}" for sentence in sentences))
        say()
    for message in blocks["warnings"]["messages"]:
        say(f"Warning ({folder.name}): {message}", "yellow")
    for message in blocks["notes"]["messages"] if in_full and "notes" in blocks else ():
        say(f"Note ({folder.name}): {message}")
