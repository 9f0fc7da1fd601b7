"""`mcmc run`: check the studies, run the workflow, and print what it found."""

from pathlib import Path
from typing import Any

from mcmc.cli.passed_on import read_passed_on
from mcmc.cli.slurm import check_slurm
from mcmc.cli.snakemake import run_snakemake
from mcmc.cli.terminal import print_table, say
from mcmc.errors import InputError, error_lines
from mcmc.locations import CONFIG, PROFILES
from mcmc.pipeline.selection import select
from mcmc.pipeline.system import require_unix
from mcmc.report.section import read_section
from mcmc.study.document import Document
from mcmc.study.study import Study

_MOST_PRINTED = 4  # studies whose tables are printed


def run_workflow(
    wanted: list[str],
    cores: int | None,
    out: Path,
    words: list[str],
    quick: bool,
    slurm: bool,
    verbose: bool,
) -> None:
    require_unix()
    passed_on, selection = read_passed_on(words), select(wanted)
    out = passed_on.directory or out
    if slurm:
        check_slurm(out, submitting=not passed_on.inquiry)
    own = [path for path in selection.studies.values() if not path.resolve().is_relative_to(CONFIG)]
    for path in own:  # before anything is made; the workflow checks the bundled ones
        Study(path).cells  # noqa: B018
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is a file; --out takes a folder.")

    # Snakemake works inside the folder, so that its own records stay with the results.
    names = [*(str(path.absolute()) for path in selection.studies.values()), *selection.exhibits]
    request = {"studies": names, "results": "."}
    if quick:
        request |= Document(CONFIG / "quick.yaml").values
    where = ["--cores", str(cores or "all")]
    if slurm:  # a profile of the user's may replace ours
        where = ["--profile", str(PROFILES / "slurm"), "--executor", "slurm"]
        where += ["--local-cores", str(cores or 1)]
    arguments = [*passed_on.lists, *where, *passed_on.others]
    failures = run_snakemake(arguments, request, out, verbose or passed_on.inquiry)

    if not passed_on.inquiry and (out / "index.html").exists():
        listed = [name for topic in selection.topics for name in topic["sections"]]
        made = [name for name in listed if name in selection.studies and name not in failures]
        for position, name in enumerate(made):
            _print_study(out / name, in_full=position < _MOST_PRINTED)
        if quick:
            say("\nThis was a quick run, at a reduced size.")
        say(f"\nReport: {(out / 'index.html').absolute()}", "bold")
    if failures:
        lines = [error_lines(f"{name} was not made. {why}") for name, why in failures.items()]
        raise SystemExit("\n".join(lines))


def _print_table(block: dict[str, Any]) -> None:
    print_table(block["header"], block["rows"])
    say(block["caption"], "dim")


def _print_study(folder: Path, in_full: bool) -> None:
    section = read_section(folder)
    blocks = {block["kind"]: block for block in reversed(section["blocks"])}  # the first of each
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
