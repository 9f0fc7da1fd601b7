"""`mcmc diagnose`."""

import re
import warnings
from pathlib import Path

import numpy as np

from mcmc.cli.terminal import check_plot_path, print_table, say
from mcmc.diagnostics._hamiltonian import sampler_warnings
from mcmc.diagnostics._summary import tabulate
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
    with warnings.catch_warnings(record=True, action="always", category=McmcWarning) as caught:
        draws = read_draws(files)
    if burn_in >= draws.values.shape[1]:
        raise InputError(
            f"--burn-in {burn_in} leaves none of the {draws.values.shape[1]} draws in a chain."
        )
    chosen = {k for name in only for k in _matching(name, draws.names)}
    kept = sorted(chosen) or range(len(draws.names))
    values, names = draws.values[:, burn_in:, kept], [draws.names[k] for k in kept]
    log_weights = None if draws.log_weights is None else draws.log_weights[:, burn_in:]
    statistics = {kind: each[:, burn_in:] for kind, each in draws.statistics.items()}
    general = [  # these bear on every variable
        *dict.fromkeys(str(each.message) for each in caught),
        *draws.warnings,
        *sampler_warnings(statistics, draws.labels),
    ]
    with warnings.catch_warnings(action="ignore", category=McmcWarning):  # the table has them all
        if log_weights is None:
            table = tabulate(values, names, draws.labels)[0]
        else:
            table = weighted_summary(values, log_weights, names, True, draws.labels)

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
    for note in draws.notes:
        say(f"Note: {note}")
    for warning in general:
        say(f"Warning: {warning}", "yellow")
    doubted = table[table["warning"] != ""]
    for reason, rows in doubted.groupby("warning", sort=False):
        more = f" and {len(rows) - 6} more" * (len(rows) > 6)
        say(f"Warning ({', '.join(rows.index[:6])}{more}): {reason}", "yellow")
    if not (general or len(doubted)):
        say("No sign of trouble. No diagnostic can see a mode that no chain has visited.")

    if csv:
        reasons = [" ".join([*general, own]).strip() for own in table["warning"]]
        write_csv(csv, table.assign(warning=reasons).reset_index())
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
    """A variable, or the elements of a vector, written `z[0]`, `z.1`, `z:1` or `z(1)`.

    `z_1` and `z1` are as often variables of their own, so they count only if nothing else does.
    """
    for subscript in (r"([\[.:({].*)?", r"_*\d+(_\d+)*"):
        pattern = re.compile(re.escape(wanted) + subscript)
        if found := [k for k, name in enumerate(names) if pattern.fullmatch(name)]:
            return found
    raise InputError(f"--only: there is no variable '{wanted}'. {suggestion(wanted, names)}")
