"""Karandikar's question: how large must J and L be?"""

from mcmc.report.kit import BLUE, EXACT, Exhibit, logarithmic, panels, select, shades, with_error


def exhibit(page: Exhibit) -> None:
    page.title = "What the empty start costs"
    summary = page.result("chessboard_burn_in").summary
    shortest = select(summary, length=summary["length"].min())
    figure, (left, right) = panels(1, 2)
    clear = shortest["bias"].abs() > 3 * shortest["bias_mcse"]
    left.errorbar(
        shortest["burn_in"], shortest["bias"], 1.96 * shortest["bias_mcse"], fmt="o-", color=BLUE
    )
    left.axhline(0, **EXACT)
    left.set_yscale("symlog", linthresh=1)
    left.set_yticks([-100, -10, -1, 0, 1], ["−100", "−10", "−1", "0", "1"])
    left.set(xlabel="Burn-in J", ylabel=f"Bias at L = {summary['length'].min():,}")
    by_burn_in = summary.groupby("burn_in")
    for (burn_in, rows), shade in zip(by_burn_in, shades(len(by_burn_in)), strict=True):
        right.errorbar(
            rows["length"],
            rows["rmse"],
            1.96 * rows["rmse_mcse"],
            color=shade,
            label=f"J = {burn_in!s}",
        )
    logarithmic(right)
    right.set(xlabel="Length L", ylabel="Root-mean-square error")
    right.legend()

    published = select(shortest, burn_in=1000).iloc[0]
    page.figure(
        "start",
        figure,
        f"""The board fills in a few thousand steps. At the text's J = 1000 a short run is off by
        {with_error(published["bias"], published["bias_mcse"])}, and the last J with a bias above
        three standard errors is {shortest["burn_in"][clear].max()}. Beyond that, more burn-in buys
        nothing: only L lowers the error.""",
    )
    cells = summary.assign(error=list(map(with_error, summary["rmse"], summary["rmse_mcse"])))
    table = cells.pivot(index="burn_in", columns="length", values="error")
    table = table.rename(columns=lambda length: f"L = {length:,}").reset_index(names="J")
    page.table(table, "The root-mean-square error, by burn-in J and length L.")
