"""Karandikar's three J/L tables, beside ours and the exact means."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

import mcmc
from mcmc.report.kit import (
    EXACT,
    RINGS,
    Exhibit,
    Printed,
    colours,
    exact,
    explained,
    legend_below,
    logarithmic,
    panels,
    printed,
    published_table,
    rounded,
    select,
    with_error,
)

SIZE, PUBLISHED_RUNS = 25, 1000
TITLES = {
    "uniform": "Uniform, K = 0",
    "reweighted": "Reweighted to K = 1",
    "metropolis": "Metropolis, K = 1",
}


def exhibit(page: Exhibit) -> None:
    page.title = "The chessboard, published and exact"
    figure, axes = panels(2, 3, height=2.6, sharex=True)
    uniform, weighted, short = (
        page.result(f"chessboard_{name}") for name in ("uniform", "weighted", "short")
    )
    tables, last = {}, {}
    for name, top, bottom in zip(TITLES, axes, axes[3:], strict=False):
        summary, replicates = _ours(name, short, uniform if name == "uniform" else weighted)
        published = [row for row in published_table("chessboard") if row["table"] == name]
        tables[name] = _compare(page, summary, replicates, published)
        last[name] = summary.iloc[-1]
        _plot(top, bottom, summary, pd.DataFrame(published), colours([name])[name])
        top.set_title(TITLES[name])
    axes[0].set_ylabel("Mean of the estimates")
    axes[3].set_ylabel("Variance of the estimates")
    axes[0].plot([], [], color="grey", label="ours, with 95% intervals")
    legend_below(figure, axes)

    page.text(
        f"""How many pieces stand on a {SIZE} × {SIZE} board, on average, when no two may touch?
        Karandikar estimates it with a chain that drops J steps and averages the next L. A transfer
        matrix gives the exact answers: {exact(last["uniform"]["truth"], 11)} over all boards alike,
        and {exact(last["metropolis"]["truth"], 11)} when a board with n pieces has weight
        exp(−n). The text gives neither that weight, K = 1, nor the chance of flipping, 0.95. We
        inferred both from its tables, so their agreement with ours is not wholly independent."""
    )
    stuck = last["reweighted"]
    page.figure(
        "tables",
        figure,
        f"""The uniform and Metropolis chains close in on the exact mean, with a variance that falls
        as 1/L. Reweighting the uniform chain does not: at L = {stuck["length"]:,} its estimates
        average {rounded(stuck["mean"], 4)}, with a variance of {rounded(stuck["variance"], 2)}.""",
    )
    if len(rows := tables["uniform"].query("L <= 50_000")):
        z = rows["z (mean)"].astype(float)
        page.text(
            f"""Up to L = {rows["L"].max():,}, {(z < 0).sum()} of the {len(z)} published uniform
            means lie below ours, with z from {z.min():.1f} to {z.max():.1f}. The cause is unknown:
            the text does not give its start or its chance of flipping, and nothing here is tuned to
            fit these means."""
        )
    page.fold()
    for name, table in tables.items():
        page.table(table, f"{TITLES[name]}: the text's table and ours, ± one standard error.")
    _count(page)


def _ours(
    table: str, short: mcmc.StudyResult, long: mcmc.StudyResult
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The summary and the replicates: of the more precise short study, as far as it goes."""
    uniform = table == "uniform"

    def joined(first: pd.DataFrame, rest: pd.DataFrame) -> pd.DataFrame:
        first = select(first, sampler="metropolis" if uniform else table, K=0 if uniform else 1)
        return pd.concat(
            [first, select(rest[rest["length"] > first["length"].max()], sampler=table)]
        )

    return joined(short.summary, long.summary), joined(short.replicates, long.replicates)


def _compare(
    page: Exhibit, summary: pd.DataFrame, replicates: pd.DataFrame, published: list[dict[str, str]]
) -> pd.DataFrame:
    rows = []
    for row in published:
        length = int(row["length"])
        for _, ours in select(summary, length=length).iterrows():  # a quick run has only the short
            runs, where = select(replicates, length=length)["estimate"], f"L = {length:,}"
            mean = Printed("Karandikar", f"{row['table']} mean, {where}", row["mean"])
            variance = Printed("Karandikar", f"{row['table']} variance, {where}", row["variance"])
            claims = (
                mean.mean_of(PUBLISHED_RUNS, runs, ours["truth"]),
                variance.variance_of(PUBLISHED_RUNS, runs),
            )
            page.claim(*claims)
            rows.append(
                [
                    *(row["burn_in"], length, row["mean"]),
                    with_error(ours["mean"], ours["bias_mcse"]),
                    *(f"{claims[0]['z']:.1f}", row["variance"]),
                    with_error(ours["variance"], ours["variance_mcse"]),
                    f"{claims[1]['z']:.1f}",
                ]
            )
    means, variances = ([f"Published {x}", f"Our {x}", f"z ({x})"] for x in ("mean", "variance"))
    return pd.DataFrame(rows, columns=["J", "L", *means, *variances])


def _plot(
    top: Axes, bottom: Axes, ours: pd.DataFrame, published: pd.DataFrame, colour: str
) -> None:
    for axes, name, error in ((top, "mean", "bias_mcse"), (bottom, "variance", "variance_mcse")):
        margin = 1.96 * ours[error]
        axes.fill_between(
            ours["length"], ours[name] - margin, ours[name] + margin, color=colour, alpha=0.3, lw=0
        )
        axes.plot(ours["length"], ours[name], color=colour)
        points = published[["length", name]].astype(float).to_numpy().T
        axes.plot(*points, label="published", **RINGS)
    top.axhline(ours["truth"].iloc[0], label="exact", **EXACT)
    logarithmic(bottom)
    bottom.set(xlabel="Length L", ylim=(5e-4, 30))


def _odd_squares(size: int) -> int:
    """Those left when the even rows and columns are empty. No board holds more pieces."""
    return len(range(1, size + 1, 2)) ** 2


def _count(page: Exhibit) -> None:
    """The text's arithmetic, which shows that the boards cannot be listed one by one."""
    counts = page.exact_table("chessboard_uniform")
    fullest, year = np.flatnonzero(counts)[-1], 365 * 24 * 3600
    free = printed("free_squares")  # the text numbers its rows "from 1 to 15" here
    page.claim(
        printed("configurations").fixed(SIZE**2),
        printed("feasible").fixed(math.log2(counts.sum()), bound="lower"),
        explained(free.fixed(_odd_squares(SIZE), exact=fullest), free.fixed(_odd_squares(15))),
        printed("diameter").fixed(2 * fullest, "By way of the empty board.", bound="upper"),
        printed("year").fixed(year),
        printed("power_of_two").fixed(2**25),
    )
    second = math.log2(1e6 * 1e12)  # a million machines at 1000 GHz
    powers = {"second": second, "year": second + math.log2(year)}
    for name, power in (powers | {"all": SIZE**2 - powers["year"]}).items():
        page.claim(printed(f"scan_{name}").fixed(round(power), f"Rounded from {power:.1f}."))
