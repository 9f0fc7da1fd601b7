"""A study's tables for reading: the results at the longest length, and the J/L table."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from mcmc.formatting import exact, percent, rounded, small_percent, with_error
from mcmc.report.latex import escaped
from mcmc.report.view import View
from mcmc.samplers.base import READINGS


def _means(rows: pd.DataFrame) -> list[str]:
    errors = np.sqrt(rows["variance"] / (rows["replicates"] - rows["failed"]))
    return list(map(with_error, rows["mean"], errors))


def without_blanks(columns: dict[str, Iterable[str]]) -> pd.DataFrame:
    table = pd.DataFrame({name: list(column) for name, column in columns.items()})
    return table.loc[:, (table != "").any()] if len(table) else table


def key_table(view: View) -> pd.DataFrame:
    rows = view.summary.groupby(["cell", "quantity"], sort=False).tail(1)
    return without_blanks(
        {
            "Sampler": rows["name"],
            "Quantity": rows["quantity"],
            "Truth": (exact(truth, 7) for truth in rows["truth"]),
            "Mean": _means(rows),
            "RMSE": map(with_error, rows["rmse"], rows["rmse_mcse"]),
            "Coverage": map(percent, rows["coverage"]),
            "ESS": map(rounded, rows["ess"]),
            "Acceptance": map(rounded, rows["acceptance"]),
            "Divergent": map(small_percent, rows["divergences"]),
            **{
                name.replace("_", " ").capitalize(): map(rounded, rows[name])
                for name in READINGS
                if name in rows
            },
            "Failed": (str(count or "") for count in rows["failed"]),
        }
    )


def theory_table(view: View) -> pd.DataFrame:
    """Empty if theory has nothing to say."""
    last = view.summary.groupby(["cell", "quantity"], sort=False).tail(1)
    rows = view.truth.merge(last, on=["cell", "quantity"], suffixes=("", "_seen"))
    rows = rows.dropna(subset="correlation_time")
    per_variance = rows["length"] / rows["variance"]
    return without_blanks(
        {
            "Sampler": rows["name"],
            "Quantity": rows["quantity"],
            "Exact acceptance": (rounded(rate, 4) for rate in rows["acceptance"]),
            "Observed acceptance": (rounded(rate, 4) for rate in rows["acceptance_seen"]),
            "Exact τ": (rounded(time, 4) for time in rows["correlation_time"]),
            "Observed τ": map(
                with_error,
                rows["variance_seen"] * per_variance,
                rows["variance_mcse"] * per_variance,
            ),
        }
    )


def length_table(view: View) -> pd.DataFrame:
    """The mean and variance over replicates, by burn-in J and length L."""
    rows = view.summary.sort_values(["cell", "quantity"], kind="stable")
    return without_blanks(
        {
            "Sampler": rows["name"],
            "Quantity": rows["quantity"],
            "J": map(str, rows["burn_in"]),
            "L": map(str, rows["length"]),
            "Mean": _means(rows),
            "Variance": map(with_error, rows["variance"], rows["variance_mcse"]),
            "Truth": map(exact, rows["truth"]),
        }
    )


def markdown(table: pd.DataFrame) -> str:
    def line(cells: Iterable[str]) -> str:
        marked = (re.sub(r"([\\`*_\[\]<>|&$~!#])", r"\\\1", cell) for cell in cells)
        return f"| {' | '.join(marked)} |\n"

    rule = "|" + "".join("---|" if k < 2 else "--:|" for k in range(table.shape[1])) + "\n"
    return line(table.columns) + rule + "".join(map(line, table.itertuples(index=False)))


def latex(table: pd.DataFrame) -> str:
    def line(cells: Iterable[str]) -> str:
        return " & ".join(map(escaped, cells)) + " \\\\\n"

    body = "".join(map(line, table.itertuples(index=False)))
    head = f"\\begin{{tabular}}{{ll{'r' * (table.shape[1] - 2)}}}\n\\hline\n"
    return f"{head}{line(table.columns)}\\hline\n{body}\\hline\n\\end{{tabular}}\n"
