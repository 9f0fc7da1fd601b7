"""`mcmc run`: check the studies, run the workflow, and print what it found."""

from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

from mcmc.cli.passed_on import PassedOn, read_passed_on
from mcmc.cli.slurm import check_slurm
from mcmc.cli.snakemake import run_snakemake
from mcmc.errors import InputError, error_lines
from mcmc.locations import CONFIG, PROFILES
from mcmc.pipeline.server import serving
from mcmc.pipeline.system import require_unix

if TYPE_CHECKING:
    from mcmc.pipeline.selection import Selection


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
    passed_on = read_passed_on(words)
    out = passed_on.directory or out
    if slurm:
        check_slurm(out, submitting=not passed_on.inquiry)
    # The server loads on another core, while this process and then Snakemake do their own imports.
    with nullcontext() if slurm or passed_on.inquiry else serving(out, out):
        selection = _checked(wanted, out)
        arguments, request = _arguments(passed_on, cores, slurm), _request(selection, quick)
        failures = run_snakemake(arguments, request, out, verbose or passed_on.inquiry)

    if not passed_on.inquiry and (out / "index.html").exists():
        from mcmc.cli.findings import print_findings

        print_findings(selection, out, set(failures), quick, whole=wanted == ["all"])
    if failures:
        lines = [error_lines(f"{name} was not made. {why}") for name, why in failures.items()]
        raise SystemExit("\n".join(lines))


def _checked(wanted: list[str], out: Path) -> "Selection":
    from mcmc.pipeline.selection import select
    from mcmc.study.study import Study

    selection = select(wanted)
    own = [path for path in selection.studies.values() if not path.resolve().is_relative_to(CONFIG)]
    for path in own:  # before anything is made; the workflow checks the bundled ones
        Study(path).cells  # noqa: B018
    check_out(out)
    return selection


def check_out(out: Path) -> None:
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is a file; --out takes a folder.")


def _request(selection: "Selection", quick: bool) -> dict[str, object]:
    from mcmc.study.document import Document

    # Snakemake works inside the folder, so that its own records stay with the results.
    names = [*(str(path.absolute()) for path in selection.studies.values()), *selection.exhibits]
    caps = Document(CONFIG / "quick.yaml").values if quick else {}
    return {"studies": names, "results": ".", **caps}


def _arguments(passed_on: PassedOn, cores: int | None, slurm: bool) -> list[str]:
    where = ["--cores", str(cores or "all")]
    if slurm:  # a profile of the user's may replace ours
        where = ["--profile", str(PROFILES / "slurm"), "--executor", "slurm"]
        where += ["--local-cores", str(cores or 1)]
    return [*passed_on.lists, *where, *passed_on.others]
