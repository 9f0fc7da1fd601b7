"""`mcmc league`: write the league's studies, run the workflow on them, and print the standings."""

from pathlib import Path
from typing import TYPE_CHECKING

from mcmc.cli.run import check_out
from mcmc.cli.snakemake import run_snakemake
from mcmc.cli.terminal import print_table, say
from mcmc.errors import error_lines
from mcmc.pipeline.lock import take_lock
from mcmc.pipeline.messages import SILENT
from mcmc.pipeline.server import serving
from mcmc.pipeline.system import require_unix

if TYPE_CHECKING:
    import pandas as pd

    from mcmc.study.league import League

# One job to a study. They are enough to fill the cores, and timing them would gain nothing.
_JOB_SECONDS = 86_400
_CRASH = "Its job ended with no message. It may have crashed, or run out of memory."


def run_league(
    samplers: Path | None, only: list[str], cores: int | None, out: Path, verbose: bool
) -> None:
    require_unix()
    check_out(out)
    folder = out / "league"
    with serving(folder, folder):
        from mcmc.study.league import draw_up

        league = draw_up(folder, samplers, only)
        take_lock(folder)
        league.write_studies()
        files = [str(league.file_of(study).absolute()) for study in league.studies]
        request = {"studies": files, "results": ".", "job_seconds": _JOB_SECONDS}
        arguments = ["--cores", str(cores or "all"), "--keep-going"]
        failures = run_snakemake(arguments, request, folder, verbose)

    from mcmc.analysis.league import league_table
    from mcmc.report.league import PAGE, write_league

    table = league_table(
        league, {n: _CRASH if SILENT in why else why for n, why in failures.items()}
    )
    write_league(out, league, table)
    _print_standings(league, table)
    say(f"\nReport: {(out / PAGE).absolute()}", "bold")
    # That a user's sampler fails is a finding. If a built-in one does, the league is incomplete.
    built_in = {entry.study for entry in league.entries if entry.sampler not in league.own}
    if lines := [f"{n} was not made. {why}" for n, why in failures.items() if n in built_in]:
        raise SystemExit("\n".join(map(error_lines, lines)))


def _print_standings(league: "League", table: "pd.DataFrame") -> None:
    from mcmc.analysis.league import leaders
    from mcmc.report.league import shown

    column, by_target = "ess_per_evaluation", dict(list(table.groupby("target", sort=False)))
    say("\nEffective draws per 1,000 evaluations\n", "bold")
    print_table(
        ["Target", *table["sampler"].unique()],
        [
            [str(name), *(shown(row, column) for _, row in rows.iterrows())]
            for name, rows in by_target.items()
        ],
    )
    say("For the worst quantity, after burn-in. Only a sound cell has a figure.", "dim")
    say("\nWhich sampler suits which difficulty?", "bold")
    for name, target in league.targets.items():
        say(
            f"  {target['title']}: {', '.join(leaders(by_target[name], column)) or 'none is sound'}"
        )
    broken = table[table["sampler"].isin(league.own) & table["verdict"].isin(["failed", "refused"])]
    for (sampler, verdict), rows in broken.groupby(["sampler", "verdict"], sort=False):
        first, others = rows.iloc[0], len(rows) - 1
        where = first["target"] + (f" and {others} more" if others else "")
        what = "failed" if verdict == "failed" else "did not run"
        say(f"\nWarning: {sampler} {what} on {where}. {first['reason']}", "yellow")
