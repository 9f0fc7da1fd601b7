"""`mcmc diagnose`."""

import re
import warnings
from pathlib import Path

import numpy as np

from mcmc import diagnostics
from mcmc.cli.terminal import check_plot_path, print_table, say
from mcmc.draws.weighted import weighted_summary
from mcmc.errors import InputError, McmcWarning, suggestion
from mcmc.files.draws import read_draws
from mcmc.files.spreadsheet import write_csv
from mcmc.formatting import rounded, with_error

_MOST_PLOTTED = 8
_QUANTILES = ("2.5%", "50%", "97.5%")
_CHECKS = {  # -> its heading and its digits
    "ess_bulk": ("Bulk ESS", 3),
    "ess_tail": ("Tail ESS", 3),
    "rhat": ("R-hat", 4),
    "weight_ess": ("Weight ESS", 3),
    "pareto_k": ("Pareto k", 2),
}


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
    log_weights = None
    if "log_weight" in names and len(names) > 1:  # as Draws.to_frame writes it
        at = names.index("log_weight")
        log_weights, values = values[:, burn_in:, at], np.delete(values, at, axis=2)
        names = names[:at] + names[at + 1 :]
        notes = [*notes, "The draws are weighted by the column log_weight, self-normalised."]
    kept = sorted({k for name in only for k in _matching(name, names)}) or range(len(names))
    values, names = values[:, burn_in:, kept], [names[k] for k in kept]
    with warnings.catch_warnings(action="ignore", category=McmcWarning):  # the table has them all
        if log_weights is None:
            table = diagnostics.summary(values, names)
        else:
            table = weighted_summary(values, log_weights, names, self_normalized=True)

    say(f"{values.shape[0]} chain(s) of {values.shape[1]:,} draws.\n")
    checks = {column: form for column, form in _CHECKS.items() if column in table}
    print_table(
        ["Variable", "Mean ± MCSE", "Sd", *_QUANTILES, *(title for title, _ in checks.values())],
        (
            [
                str(name),
                with_error(row["mean"], row["mcse"]),
                rounded(row["sd"], 4),
                *(_quantile(row[column], row["sd"]) for column in _QUANTILES),
                *(rounded(row[column], digits) for column, (_, digits) in checks.items()),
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

        ess = table["ess_bulk" if log_weights is None else "weight_ess"].fillna(0).to_numpy()
        shown = np.sort(np.argsort(ess, kind="stable")[:_MOST_PLOTTED])
        kinds = ["trace", "density", "autocorrelation"]
        figure = chain_figure(values[..., shown], [names[k] for k in shown], kinds, log_weights)
        with styled():
            save(figure, plot)
        say(
            f"Plot: {plot}" + f" (the {len(shown)} with the lowest ESS)" * (len(shown) < len(names))
        )


def _quantile(value: float, sd: float) -> str:
    """With more digits where the mean is far larger than the spread."""
    return rounded(value, min(15, 3 + len(f"{abs(value) / sd:.0f}")) if sd > 0 else 4)


def _matching(wanted: str, names: list[str]) -> list[int]:
    """A variable, or the elements of a vector, written `z[0]` or `z.1`."""
    found = [k for k, name in enumerate(names) if wanted in (name, re.split(r"[\[.]", name)[0])]
    if not found:
        raise InputError(f"--only: there is no variable '{wanted}'. {suggestion(wanted, names)}")
    return found
