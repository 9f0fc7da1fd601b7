"""`mcmc run`: check the studies, run the workflow, and print what it found."""

import json
from pathlib import Path

from mcmc.cli.snakemake import run_snakemake
from mcmc.cli.terminal import print_table, say
from mcmc.errors import InputError
from mcmc.locations import CONFIG, ROOT
from mcmc.pipeline.selection import select
from mcmc.report.section import read_section
from mcmc.study.document import Document
from mcmc.study.study import Study

_MOST_PRINTED = 4  # studies whose tables are printed
_CONFIG_FLAGS = ("--config", "-C")

# With these, Snakemake's own output is the point and no results are made.
_INQUIRIES = (
    *("-n", "--dry-run", "--dryrun", "--dag", "--rulegraph", "--filegraph", "--lint", "--list"),
    *("--report", "--summary", "--detailed-summary", "--unlock", "--help", "-h", "--version"),
    *("--delete-all-output", "-np"),
)


def run_workflow(
    wanted: list[str],
    cores: int | None,
    out: Path,
    passed_on: list[str],
    quick: bool,
    slurm: bool,
    verbose: bool,
) -> None:
    selection = select(wanted)
    own = [path for path in selection.studies.values() if not path.resolve().is_relative_to(CONFIG)]
    for path in own:  # before anything is made; the workflow checks the bundled ones
        Study(path).cells  # noqa: B018
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is a file; --out takes a folder.")

    # Snakemake works inside the folder, so that its own records stay with the results.
    names = [*(str(path.absolute()) for path in selection.studies.values()), *selection.exhibits]
    settings = {"studies": names, "results": "."}
    arguments = ["--cores", str(cores or "all")]
    if quick:
        settings |= Document(CONFIG / "quick.yaml").values
    if slurm:
        profile = ROOT / "profiles" / "slurm"
        settings |= Document(profile / "config.yaml").values["config"]
        arguments = ["--profile", str(profile), "--local-cores", str(cores or 1)]
    pairs = [f"{key}={json.dumps(value, ensure_ascii=False)}" for key, value in settings.items()]
    # A second --config would replace the first, so ours joins the user's, ahead of theirs.
    at = next((k for k, word in enumerate(passed_on) if word in _CONFIG_FLAGS), len(passed_on))
    arguments += [*_anchored(passed_on[:at]), "--config", *pairs, *_anchored(passed_on[at + 1 :])]

    inquiry = any(word.startswith(_INQUIRIES) for word in passed_on if not word.startswith("--no"))
    run_snakemake(arguments, out, verbose or inquiry)
    if not inquiry and (out / "index.html").exists():
        order = [
            n for topic in selection.topics for n in topic["sections"] if n in selection.studies
        ]
        for position, name in enumerate(order):
            _print_study(out / name, in_full=position < _MOST_PRINTED)
        if quick:
            say("\nThis was a quick run, at a reduced size.")
        say(f"\nReport: {(out / 'index.html').absolute()}", "bold")


def _anchored(words: list[str]) -> list[str]:
    """`--report FILE` means a file here, not one in Snakemake's working folder."""
    pairs = zip(["", *words], words, strict=False)
    return [
        str(Path(w).absolute()) if flag == "--report" and w[:1] != "-" else w for flag, w in pairs
    ]


def _print_study(folder: Path, in_full: bool) -> None:
    section = read_section(folder)
    blocks = {block["kind"]: block for block in reversed(section["blocks"])}  # the first of each
    if in_full:
        say(f"\n{section['title']}\n", "bold")
        print_table(blocks["table"]["header"], blocks["table"]["rows"])
        say(blocks["table"]["caption"], "dim")
        for question, sentences in blocks["answers"]["answers"]:
            say(f"\n{question}", "bold")
            say("\n".join(f"  {sentence}" for sentence in sentences))
        say()
    for message in blocks["warnings"]["messages"]:
        say(f"Warning ({folder.name}): {message}", "yellow")
