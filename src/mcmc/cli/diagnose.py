"""`mcmc diagnose`."""

import re
import warnings
from pathlib import Path

import numpy as np

from mcmc import diagnostics
from mcmc.cli.terminal import check_plot_path, print_table, say
from mcmc.errors import InputError, McmcWarning, suggestion
from mcmc.files.draws import read_draws
from mcmc.files.spreadsheet import write_csv
from mcmc.formatting import rounded, with_error

_MOST_PLOTTED = 8


def diagnose_files(
    files: list[Path], burn_in: int, only: list[str], plot: Path | None, csv: Path | None
) -> None:
    check_plot_path(plot)
    if csv and any(csv.resolve() == file.resolve() for file in files):
        raise InputError(f"--csv {csv} would overwrite the draws. Choose another name.")
    values, names, notes = read_draws(files)
    if burn_in >= values.shape[1]:
        raise InputError(
            f"--burn-in {burn_in} leaves none of the {values.shape[1]} draws in a chain."
        )
    kept = sorted({k for name in only for k in _matching(name, names)}) or range(len(names))
    values, names = values[:, burn_in:, kept], [names[k] for k in kept]
    with warnings.catch_warnings(action="ignore", category=McmcWarning):  # the table has them all
        table = diagnostics.summary(values, names)

    say(f"{values.shape[0]} chain(s) of {values.shape[1]:,} draws.\n")
    print_table(
        ["Variable", "Mean ± MCSE", "Sd", "2.5%", "50%", "97.5%", "Bulk ESS", "Tail ESS", "R-hat"],
        (
            [
                str(name),
                with_error(row["mean"], row["mcse"]),
                *(rounded(row[column], 4) for column in ("sd", "2.5%", "50%", "97.5%")),
                *(rounded(row[column]) for column in ("ess_bulk", "ess_tail")),
                rounded(row["rhat"], 4),
            ]
            for name, row in table.iterrows()
        ),
    )
    say()
    for note in notes:
        say(f"Note: {note}")
    doubted = table[table["warning"] != ""]
    for reason, rows in doubted.groupby("warning", sort=False):
        more = f" and {len(rows) - 6} more" * (len(rows) > 6)
        say(f"Warning ({', '.join(rows.index[:6])}{more}): {reason}", "yellow")
    if not len(doubted):
        say("No sign of trouble. No diagnostic can see a mode that no chain has visited.")

    if csv:
        write_csv(csv, table.reset_index())
    if plot:
        from mcmc.plots.chains import chain_figure
        from mcmc.plots.style import save, styled

        shown = np.sort(np.argsort(table["ess_bulk"].fillna(0).to_numpy())[:_MOST_PLOTTED])
        kinds = ["trace", "density", "autocorrelation"]
        with styled():
            save(chain_figure(values[..., shown], [names[k] for k in shown], kinds), plot)
        say(
            f"Plot: {plot}" + f" (the {len(shown)} with the lowest ESS)" * (len(shown) < len(names))
        )


def _matching(wanted: str, names: list[str]) -> list[int]:
    """A variable, or the elements of a vector, written `z[0]` or `z.1`."""
    found = [k for k, name in enumerate(names) if wanted in (name, re.split(r"[\[.]", name)[0])]
    if not found:
        raise InputError(f"--only: there is no variable '{wanted}'. {suggestion(wanted, names)}")
    return found
