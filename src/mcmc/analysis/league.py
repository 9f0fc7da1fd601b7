"""The league's table: each sampler's verdict on each target and, where it is sound, its rank.

Efficiency is that of advice.csv, for the quantity that the sampler estimates worst. Only a sound
cell has one, so that no way of sorting the table can rank the others.
"""

from collections.abc import Iterable, Mapping
from functools import cache

import pandas as pd

from mcmc.analysis.advice import Row
from mcmc.analysis.doubts import DOUBTS
from mcmc.analysis.result import StudyResult, load_result
from mcmc.analysis.rivals import clearly_ahead
from mcmc.formatting import rounded, with_error
from mcmc.study.league import Entry, League

_MEASURES = [
    *(f"ess_per_{per}{end}" for per in ("evaluation", "second") for end in ("", "_low", "_high")),
    "quantity",
]
_COSTS = ["length", "burn_in", "evaluations", "burn_in_evaluations"]
_COLUMNS = [
    "target",
    "sampler",
    "verdict",
    "rank",
    *_MEASURES,
    "doubts",
    "reason",
    *_COSTS,
    "study",
]
_TEXT = dict.fromkeys(("quantity", "doubts", "reason"), "")


def league_table(league: League, failures: Mapping[str, str]) -> pd.DataFrame:
    """`failures` says why some studies were not made. Their folders may hold older tables."""
    result_of = cache(lambda study: load_result(league.folder / study))

    def outcome(entry: Entry) -> Row:
        if entry.refusal:
            return _marked("refused", ["refused"], f"It does not apply: {entry.refusal}")
        if cause := failures.get(entry.study):
            cause = cause.removeprefix(f"{league.file_of(entry.study).name}: ")
            return _marked("failed", ["failed"], cause.removeprefix(f"{entry.sampler}: "))
        return judged(result_of(entry.study), entry.sampler)

    rows = [_TEXT | vars(entry) | outcome(entry) for entry in league.entries]
    table = pd.DataFrame(rows, columns=_COLUMNS)
    ranks = table.groupby("target")["ess_per_evaluation"].rank(method="min", ascending=False)
    whole = dict.fromkeys(("rank", "length", "burn_in"), "Int64")
    return table.assign(rank=ranks).astype(whole)


def judged(result: StudyResult, sampler: str) -> Row:
    """The verdict on one sampler of a study, with the reason or the efficiency."""
    advice = result.advice[result.advice["sampler"] == sampler].set_index("quantity", drop=False)
    costs: Row = {column: advice[column].iloc[0] for column in _COSTS}
    summary = result.summary[result.summary["sampler"] == sampler]
    summary = summary[summary["length"] == costs["length"]].set_index("quantity")
    doubts = " ".join(advice["doubts"]).split()

    if failed := summary["failed"].max():  # those that are left may be the lucky ones
        said = (text.removeprefix(f"{sampler}: ") for text in result.warnings)
        example = "".join(text.partition("the rest.")[2] for text in said if "the rest. In" in text)
        reason = f"{failed} of {summary['replicates'].max()} replicates failed.{example}"
        return costs | _marked("failed", ["failed", *doubts], reason)
    if advice["biased"].any():
        biased = advice[advice["biased"]]
        name = str((biased["bias"].abs() / biased["rmse"]).idxmax())
        mean, error, truth = summary.loc[name, ["mean", "bias_mcse", "truth"]].to_numpy(float)
        reason = f"It gives {with_error(mean, error)} for `{name}`, which is {rounded(truth, 4)}."
        # A bias that raises no doubt is small beside one run's error, and may be chance.
        verdict = "wrong" if biased["doubts"].any() else "doubtful"
        return costs | _marked(verdict, ["bias", *doubts], reason)
    if doubts:
        reason = " ".join(_sentence(DOUBTS[kind].words) for kind in dict.fromkeys(doubts))
        return costs | _marked("doubtful", doubts, reason)
    worst = advice.sort_values("ess_per_evaluation", kind="stable").iloc[0]
    return costs | {"verdict": "sound"} | {column: worst[column] for column in _MEASURES}


def _marked(verdict: str, doubts: Iterable[str], reason: str) -> Row:
    return {"verdict": verdict, "doubts": " ".join(dict.fromkeys(doubts)), "reason": reason}


def _sentence(words: str) -> str:
    return f"{words[0].upper()}{words[1:]}."


def leaders(rows: pd.DataFrame, column: str) -> list[str]:
    """Of one target's `rows`: the best sampler by `column`, and those within the noise of it."""
    ranked = rows.dropna(subset=column).sort_values(column, ascending=False, kind="stable")
    return [
        row["sampler"]
        for _, row in ranked.iterrows()
        if not clearly_ahead(ranked.iloc[0], row, column)
    ]
