"""The `mcmc` command. This file declares the options; each command's work is in its own."""

import io
import os
import sys
import warnings
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from mcmc import __version__
from mcmc.errors import McmcError, McmcWarning, error_lines

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _version(asked: bool) -> None:
    if asked:
        print(f"mcmc-studies {__version__}")
        raise typer.Exit


@app.callback()
def _overview(
    version: Annotated[
        bool, Option("--version", callback=_version, help="Print the version.")
    ] = False,
) -> None:
    """Monte Carlo studies: which sampler, how long, and can the error bars be trusted?

    To begin: `mcmc new mine`, edit mine.yaml, then `mcmc run mine.yaml`.
    """


@app.command(short_help="Run studies and write their report.")
def run(
    context: typer.Context,
    studies: Annotated[
        list[str] | None,
        Argument(
            metavar="[STUDY]... [-- SNAKEMAKE_ARGS]",
            help="Study files, or names of bundled studies. Default: every bundled one.",
        ),
    ] = None,
    cores: Annotated[int | None, Option("--cores", "-c", min=1, help="Default: all.")] = None,
    out: Annotated[Path, Option("--out", "-o", help="The folder for results.")] = Path("results"),
    quick: Annotated[bool, Option("--quick", help="Few and short runs, to try it out.")] = False,
    slurm: Annotated[bool, Option("--slurm", help="Send the jobs to a Slurm cluster.")] = False,
    verbose: Annotated[bool, Option("--verbose", "-v", help="Show Snakemake's log.")] = False,
) -> None:
    """Run studies, print their answers, and write tables, figures and a report.

    Running it again computes only what is new, and carries on after an interruption. Arguments
    after -- go to Snakemake: `mcmc run mine.yaml -- --dry-run` lists the jobs.
    """
    from mcmc.cli.run import run_workflow

    run_workflow(studies or ["all"], cores, out, context.obj, quick, slurm, verbose)


@app.command(short_help="Rank samplers, yours too, on a suite of hard targets.")
def league(
    samplers: Annotated[
        Path | None,
        Argument(metavar="[SAMPLERS.yaml]", help="A file with your own under `samplers:`."),
    ] = None,
    cores: Annotated[int | None, Option("--cores", "-c", min=1, help="Default: all.")] = None,
    out: Annotated[Path, Option("--out", "-o", help="The folder for results.")] = Path("results"),
    only: Annotated[
        list[str] | None, Option(metavar="TARGET", help="A target to keep. May be repeated.")
    ] = None,
    verbose: Annotated[bool, Option("--verbose", "-v", help="Show Snakemake's log.")] = False,
) -> None:
    """Run the built-in samplers, and any of yours, on twelve hard targets with exact answers.

    It writes league.html and league.csv, in which only right answers are ranked. The first run
    takes a few minutes, and later ones compute only what is new.
    """
    from mcmc.cli.league import run_league

    run_league(samplers, only or [], cores, out, verbose)


@app.command(short_help="Write a commented study file to start from.")
def new(name: Annotated[str, Argument(help="The file to write; .yaml is added.")]) -> None:
    """Write a commented study file that runs as it is, and a schema for your editor beside it."""
    from mcmc.cli.new import write_study

    write_study(name)


@app.command(short_help="Validate study files and estimate their cost.")
def check(
    studies: Annotated[
        list[str], Argument(metavar="STUDY...", help="Study files or bundled names.")
    ],
) -> None:
    """Validate study files, and time a short trial of each sampler. Nothing is written."""
    from mcmc.cli.check import check_study

    for study in studies:
        check_study(study)


@app.command(short_help="Diagnose draws made by any sampler.")
def diagnose(
    files: Annotated[
        list[Path], Argument(metavar="FILE...", help="CSV, CODA or .npy files of draws.")
    ],
    burn_in: Annotated[int, Option(min=0, help="Draws to drop from each chain's start.")] = 0,
    only: Annotated[
        list[str] | None, Option(metavar="NAME", help="A variable to keep. May be repeated.")
    ] = None,
    plot: Annotated[
        Path | None, Option(help="Save traces, densities and autocorrelations (.png, .pdf, .svg).")
    ] = None,
    csv: Annotated[Path | None, Option(help="Save the full table.")] = None,
) -> None:
    """Print each variable's mean, Monte Carlo error, effective sample size and R-hat.

    Give one CSV file with a `chain` column, one file for each chain, CmdStan's output files, or a
    .npy array shaped (chain, draw) or (chain, draw, dimension).
    """
    from mcmc.cli.diagnose import diagnose_files

    diagnose_files(files, burn_in, only or [], plot, csv)


@app.command(short_help="Analyse a transition matrix.")
def chain(
    file: Annotated[Path, Argument(help="A square matrix in CSV, with or without state names.")],
    to: Annotated[
        list[str] | None,
        Option(metavar="STATE", help="Add the mean time to reach this state. May be repeated."),
    ] = None,
    plot: Annotated[
        Path | None, Option(help="Save the diagram and the way to equilibrium (.png, .pdf, .svg).")
    ] = None,
) -> None:
    """Print a finite Markov chain's classes, period, stationary laws, mixing and absorption times.

    Row i holds the chances of moving from state i. Fractions such as 1/3 are fine.
    """
    from mcmc.cli.chain import describe_chain

    describe_chain(file, to or [], plot)


@app.command(short_help="Print the JSON Schema of study files.")
def schema() -> None:
    """Print the JSON Schema of study files, which gives completion in editors."""
    from mcmc.study.schema import schema_text

    print(schema_text(), end="")


def _show_warning(message: Any, category: type[Warning], *where: Any) -> None:
    kind = "Note" if issubclass(category, McmcWarning) else category.__name__
    print(f"{kind}: {message}", file=sys.stderr)


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # more cost more to start than they save
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # not every terminal has ± or Greek
    warnings.showwarning = _show_warning  # type: ignore[assignment]
    arguments, passed_on = sys.argv[1:], []
    if arguments[:1] == ["run"] and "--" in arguments:
        cut = arguments.index("--")
        arguments, passed_on = arguments[:cut], arguments[cut + 1 :]
    try:
        app(arguments, prog_name="mcmc", obj=passed_on)
    except (McmcError, OSError) as error:
        sys.exit(error_lines(error))
