"""A study's advice, in sentences. Every interval is a 95% Monte Carlo interval."""

import math
from typing import Any

import pandas as pd

from mcmc.analysis.doubts import DOUBTS
from mcmc.analysis.rivals import clearly_ahead
from mcmc.formatting import between, duration, listed, percent, rounded, with_error
from mcmc.report.recovery import USUAL_POWER, calibration_answers, power_answers
from mcmc.report.view import View
from mcmc.study.cell import Cell, cell_name

Row = Any  # of advice.csv, with the view's `cell` and `name`
_PROBLEM = ("target.", "simulate.", "quantities.")


def answers(view: View) -> dict[str, list[str]]:
    found = {
        "Which sampler?": _capped(_efficiency(view)),
        "How long?": _lengths(view) + _capped(_burn_ins(view), 3),
    }
    if view.recovery is None:
        found["Is there bias?"] = _capped(_bias(view))
        found["Can the error bars be trusted?"] = _error_bars(view)
    else:
        verdicts = _capped(calibration_answers(view.recovery), table="recovery")
        powers = _capped(power_answers(view, view.recovery), table="recovery")
        found = {
            f"Where does the power reach {USUAL_POWER:.0%}?": powers,
            "Is the posterior computed correctly?": verdicts,
        } | found
    return {question: sentences for question, sentences in found.items() if sentences}


def _capped(sentences: list[str], most: int = 6, table: str = "advice") -> list[str]:
    more = len(sentences) - most
    return (
        [*sentences[:most], f"There are {more:,} more in {table}.csv."] if more > 1 else sentences
    )


def _interval(row: Row, name: str, digits: int = 2) -> str:
    return between(row[name], row[f"{name}_low"], row[f"{name}_high"], digits)


def _efficiency(view: View) -> list[str]:
    """Samplers are compared on one target at a time, each by its worst quantity."""
    advice = view.advice
    wanted = advice[advice["tolerance"].notna()] if advice["tolerance"].notna().any() else advice
    doubted = set(advice.loc[advice["doubts"] != "", "cell"])
    worst = wanted.sort_values("ess_per_evaluation", kind="stable").groupby("cell").head(1)
    worst = worst.sort_values("cell")
    worst = worst.assign(place=[_target_of(view.cells[cell]) for cell in worst["cell"]])
    gradients = any(cell.recipe.gradient_samplers for cell in view.cells)
    unit = "evaluation of the density or its gradient" if gradients else "density evaluation"
    sentences = []
    for place, rivals in worst.groupby("place", sort=False):
        sound = rivals[~rivals["cell"].isin(doubted) & (rivals["ess_per_evaluation"] > 0)]
        if len(sound) > 1:
            text = f"{_best(sound, 'evaluation', unit)} {_best(sound, 'second', 'second')}"
        elif len(sound):
            row = sound.iloc[0]
            text = (
                f"{row['name']} gives {_interval(row, 'ess_per_evaluation')} effective draws "
                f"per {unit} and {_interval(row, 'ess_per_second')} per second."
            )
        elif rivals["cell"].isin(doubted).any():
            text = f"{listed(rivals['name'])} cannot be recommended: see the warnings."
        else:
            text = f"{listed(rivals['name'])}: there is no error to compare."
        text += _burn_in_costs(sound) + _cheapest(advice[advice["cell"].isin(sound["cell"])])
        if (left_out := rivals[rivals["cell"].isin(doubted)]).size and len(sound):
            text += f" Not ranked, because of the warnings: {listed(left_out['name'])}."
        sentences.append(f"At {place!s}: {text}" if place and len(rivals) > 1 else text)
    return sentences


def _target_of(cell: Cell) -> str:
    """The swept values that change the problem, not just the way it is sampled."""
    own = {k: v for k, v in cell.labels.items() if k.startswith(_PROBLEM)}
    return cell_name("", own).strip()[1:-1]


def _best(rivals: pd.DataFrame, cost: str, per: str) -> str:
    column = f"ess_per_{cost}"
    ranked = rivals.sort_values(column, ascending=False)
    best = ranked.iloc[0]
    text = f"Per {per}, {best['name']} leads with {_interval(best, column)} effective draws"
    second = ranked.iloc[1]
    ratio = best[column] / second[column]
    if clearly_ahead(best, second, column):
        return f"{text}, {rounded(ratio, 2)} times as many as {second['name']}."
    return f"{text}, but {second['name']} is within the noise of it."


def _burn_in_costs(rivals: pd.DataFrame) -> str:
    """Of the leaders by either measure, and then of the runner-up."""
    by_work, by_time = (
        rivals.sort_values(f"ess_per_{cost}", ascending=False) for cost in ("evaluation", "second")
    )
    named = pd.concat([by_work.head(1), by_time.head(1), by_work]).drop_duplicates("cell").head(2)
    if not (named["burn_in"] > 0).any():
        return ""
    costs = [
        f"{row['name']} {_cost(row['burn_in_evaluations'], row['burn_in_seconds'])}"
        if row["burn_in"]
        else f"{row['name']} nothing"
        for _, row in named.iterrows()
    ]
    return f" That leaves out burn-in, which in each run costs {', and '.join(costs)}."


def _cost(evaluations: float, seconds: float) -> str:
    return f"{rounded(evaluations, 2)} evaluations ({duration(seconds)})"


def _cheapest(advice: pd.DataFrame) -> str:
    """Among the sound cells of one target, the run that meets every tolerance for least."""
    columns = ["advised_evaluations", "advised_seconds"]
    rows = advice.dropna(subset="tolerance")
    rows = rows[~rows["cell"].isin(rows.loc[rows["advised_length"].isna(), "cell"])]
    costs = rows.groupby("name", sort=False)[columns].max()
    if len(costs) < 2:
        return ""
    cheapest, quickest = (costs.iloc[costs[column].argmin()] for column in columns)
    text = f" With burn-in counted, {cheapest.name} meets the tolerance for least: "
    text += _cost(*cheapest)
    if quickest.name != cheapest.name:
        text += f", though {quickest.name} is quicker, with {_cost(*quickest)}"
    ample = rows.loc[(rows["advised_basis"] == "at most") & (rows["name"] != cheapest.name), "name"]
    return f"{text}." + f" Shorter runs than were tried might do for {listed(ample)}." * bool(
        len(ample)
    )


def _lengths(view: View) -> list[str]:
    """The cheapest cell for each target and quantity is first, and those with no length last."""
    rows = view.advice.dropna(subset="tolerance").sort_values("advised_evaluations", kind="stable")
    rows = rows.assign(place=[_target_of(view.cells[cell]) for cell in rows["cell"]])
    rows = rows.iloc[rows.groupby(["place", "quantity"]).cumcount().argsort(kind="stable")]
    sentences = pd.Series([_length(row) for _, row in rows.iterrows()], rows.index, dtype=str)
    advised = rows["advised_length"].notna()
    return _capped(list(sentences[advised])) + _capped(list(sentences[~advised]), 3)


def _length(row: Row) -> str:
    name, goal = row["name"], f"an error of {row['tolerance']:g} in {row['quantity']}"
    reasons = "; ".join(DOUBTS[kind].words for kind in row["doubts"].split())
    match row["advised_basis"]:
        case "withheld":
            return f"No length is advised for {name} to reach {goal}: {reasons}."
        case "not reached":
            return (
                f"{name} does not reach {goal} by {row['length']:,} draws. "
                f"No length is advised: {reasons}."
            )
        case "at most":
            shortest = f"{row['advised_length']:,.0f} draws"
            return f"{name} has {goal} or less from its shortest run, {shortest}."
    text = f"{name} needs {_interval(row, 'advised_length', 3)} draws for {goal}"
    if row["advised_basis"] == "extrapolated":
        text += f", extrapolated as n^-1/2 from {row['length']:,}"
        text += " (one length cannot check that rate)" * math.isnan(row["recent_slope"])
    return f"{text}."


def _burn_ins(view: View) -> list[str]:
    """For the cells whose start was still felt after their burn-in."""
    short = view.advice[view.advice["advised_burn_in"] > view.advice["burn_in"]]
    worst = short.sort_values("advised_burn_in", ascending=False, kind="stable")
    return [
        f"{row['name']} still feels its start after a burn-in of {row['burn_in']:,}, in "
        f"{row['quantity']}. A burn_in of {row['advised_burn_in']:,.0f} is advised."
        for _, row in worst.groupby("cell").head(1).iterrows()
    ]


def _bias(view: View) -> list[str]:
    advice = view.advice[~view.advice["doubts"].str.contains("few|improper|no_mean")]
    known = advice[advice["reference"] == "truth"].dropna(subset="bias_mcse")
    known = known.assign(share=known["bias"].abs() / known["rmse"]).sort_values(
        "share", ascending=False
    )
    sentences = [
        f"{row['name']} is still biased in {row['quantity']} at {row['length']:,} draws, by "
        f"{with_error(row['bias'], row['bias_mcse'])}: "
        f"{percent(row['share'] ** 2)} of its squared error."
        for _, row in known[known["biased"]].groupby("cell").head(1).iterrows()
    ]
    if (rest := known[~known["cell"].isin(known.loc[known["biased"], "cell"])]).size:
        row = rest.iloc[0]
        sentences.append(
            f"None is detected at the longest length{' in the others' if sentences else ''}. The "
            f"largest beside its error is {with_error(row['bias'], row['bias_mcse'])}, in "
            f"{row['quantity']} for {row['name']}."
        )
    if (unknown := advice[advice["reference"] == "mean"]).size:
        sharp = "sharp " if unknown["bias"].notna().any() else ""
        text = f"With no {sharp}truth for {listed(unknown['quantity'])}, "
        text += "a bias shared by all lengths cannot be seen."
        if (drifting := unknown[unknown["biased"]]).size:
            row = drifting.iloc[0]
            text += (
                f" The shortest runs of {listed(drifting['name'])} differ from the longest (by "
                f"{with_error(row['drift'], row['drift_mcse'])} in {row['quantity']}), so bias "
                "from the start remains in them."
            )
        elif unknown["drift"].notna().any():
            text += " Each sampler's shortest runs agree with its longest."
        sentences.append(text)
    few = view.advice["doubts"].str.contains("few").any()
    return sentences or ["There are too few replicates to say." if few else "See the warnings."]


def _error_bars(view: View) -> list[str]:
    advice = view.advice.dropna(subset="coverage")
    rank = advice["error_bars"].map({"too narrow": 0, "unclear": 1, "trusted": 2})
    worst = advice.assign(rank=rank).sort_values(["rank", "coverage"]).groupby("cell").head(1)
    words = {"too narrow": "No", "unclear": "Not settled", "trusted": "Yes"}
    sentences = []
    for verdict, rows in worst.groupby("error_bars", sort=False):
        row = rows.iloc[0]
        about = "the truth" if row["reference"] == "truth" else "those runs' own mean"
        about += f" for {row['quantity']}" * (advice["quantity"].nunique() > 1)
        sentences.append(
            f"{words[str(verdict)]} for {listed(rows['name'])}: at worst, "
            f"{percent(row['coverage'])} ({percent(row['coverage_low'])} to "
            f"{percent(row['coverage_high'])}) of the longest runs' 95% intervals cover {about}."
        )
    return sentences
