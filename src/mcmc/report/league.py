"""The league's page and table: a grid of the results, and who suits which difficulty."""

import math
from pathlib import Path
from typing import Any
from urllib.parse import quote

import pandas as pd

from mcmc import __version__
from mcmc.analysis.league import leaders
from mcmc.files.atomic import write
from mcmc.files.spreadsheet import write_csv
from mcmc.formatting import between, rounded
from mcmc.report.pages import templates
from mcmc.study.league import League

PAGE, TABLE = "league.html", "league.csv"
MARKS = {"wrong": "wrong", "doubtful": "doubt", "failed": "failed", "refused": "n/a"}

# What a grid's figures are multiplied by, so that they need few digits.
_UNITS = {"ess_per_evaluation": 1e3, "ess_per_second": 1e-3}
_SHADES = (1 / 2, 1 / 10, 1 / 100)  # the least share of a row's best that gets each


def write_league(out: Path, league: League, table: pd.DataFrame) -> None:
    write_csv(out / TABLE, table)
    report = f"{quote(league.folder.relative_to(out).as_posix())}/index.html"
    links = [study and f"{report}#section:{quote(study)}" for study in table["study"]]
    table = table.assign(link=links)
    targets = [
        league.targets[name] | {"name": name} | _of_target(table[table["target"] == name])
        for name in league.targets
    ]
    sound = (table["verdict"] == "sound").groupby(table["sampler"], sort=False).sum()
    page = templates().get_template(PAGE)
    shared = {"reduced": "", "failed": [], "version": __version__}
    write(
        out / PAGE,
        page.render(shared, targets=targets, sound=sound.to_dict(), own=league.own, report=report),
    )


def _of_target(rows: pd.DataFrame) -> dict[str, Any]:
    return {
        "leaders": {column: leaders(rows, column) for column in _UNITS},
        "wrong": list(rows.loc[rows["verdict"] == "wrong", "sampler"]),
        "cells": {column: _cells(rows, column) for column in _UNITS},
        "marked": rows[rows["verdict"] != "sound"].to_dict("records"),
    }


def _cells(rows: pd.DataFrame, column: str) -> list[dict[str, Any]]:
    ahead, best, cells = leaders(rows, column), rows[column].max(), []
    for _, row in rows.iterrows():
        style, hint = row["verdict"], row["reason"].replace("`", "")
        if style == "sound":
            shade = sum(row[column] < share * best for share in _SHADES)
            style = f"shade{shade}" + " leader" * (row["sampler"] in ahead)
            ends = (_UNITS[column] * row[column + end] for end in ("", "_low", "_high"))
            hint = f"{between(*ends)} for {row['quantity']}.{_burn_in(row)}"
        cells.append(
            {"text": shown(row, column), "style": style, "hint": hint, "link": row["link"]}
        )
    return cells


def shown(row: "pd.Series[Any]", column: str) -> str:
    """A cell of the grid for `column`: its efficiency, or its mark."""
    return MARKS.get(row["verdict"]) or rounded(_UNITS[column] * row[column], 2)


def _burn_in(row: "pd.Series[Any]") -> str:
    spent = row["burn_in_evaluations"]
    if not spent or math.isnan(spent):
        return ""
    kept = rounded(row["evaluations"], 2)
    return f" A run takes {kept} evaluations, after {rounded(spent, 2)} for burn-in."
