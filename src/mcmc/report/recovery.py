"""The section of a study on simulated data: what its fits recover, and whether they are right."""

import pandas as pd

from mcmc.analysis.calibration import FEWEST_RANKS
from mcmc.analysis.recovery import ENOUGH_DRAWS
from mcmc.formatting import listed, with_error
from mcmc.report.tables import without_blanks

_HEADINGS = {
    "bias": "Bias",
    "rmse": "RMSE",
    "coverage": "Coverage",
    "width": "Width",
    "power": "Power",
}


def recovery_table(recovery: pd.DataFrame) -> pd.DataFrame:
    """From the view's."""
    measures = {
        heading: map(with_error, recovery[name], recovery[f"{name}_mcse"])
        for name, heading in _HEADINGS.items()
    }
    return without_blanks(
        {
            "Sampler": recovery["name"],
            "Quantity": recovery["quantity"],
            **measures,
            "Calibrated": recovery["calibrated"].fillna(""),
            "Failed": (str(count or "") for count in recovery["failed"]),
            "Diverged": (str(count or "") for count in recovery["diverged"]),
        }
    )


def calibration_answers(recovery: pd.DataFrame) -> list[str]:
    """A cell gets the worst verdict of its quantities."""
    verdicts, sentences = recovery["calibrated"].fillna(""), []
    if (verdicts == "").all():
        return [
            "Ranks cannot tell, since some values or data were not drawn from the model itself."
        ]
    for name, rows in recovery[verdicts == "no"].groupby("name", sort=False):
        sentences.append(
            f"No for {name!s}: the true values of {listed(rows['quantity'])} do not rank uniformly "
            "among its draws."
        )
    rest = recovery[~recovery["cell"].isin(recovery.loc[verdicts == "no", "cell"])]
    unclear = rest["cell"].isin(recovery.loc[verdicts == "unclear", "cell"])
    if unclear.any():
        sentences.append(
            f"Not settled for {listed(rest.loc[unclear, 'name'])}: no fault is seen, but a yes "
            f"takes {FEWEST_RANKS} `replicates`, and {ENOUGH_DRAWS} effective draws in each."
        )
    if len(passed := rest[~unclear & (rest["calibrated"] == "yes")]):
        sentences.append(
            f"Yes for {listed(passed['name'])}: every true value ranks uniformly among the draws."
        )
    return sentences
