"""`mcmc chain`."""

import math
import warnings
from collections.abc import Hashable, Sequence
from pathlib import Path

import numpy as np

from mcmc.cli.terminal import check_plot_path, print_table, say
from mcmc.errors import InputError, McmcWarning
from mcmc.files.matrix import read_matrix
from mcmc.formatting import exact
from mcmc.labels import matched
from mcmc.markov import MarkovChain

_LARGEST_DIAGRAM = 20


def describe_chain(file: Path, targets: list[str], plot: Path | None) -> None:
    check_plot_path(plot)
    matrix, names = read_matrix(file)
    try:
        chain = MarkovChain(matrix, names or [str(k) for k in range(len(matrix))])
    except InputError as error:
        raise InputError(f"{file}: {error}") from None

    laws = chain.stationary_distributions
    columns = {
        f"Stationary {k + 1}" if len(laws) > 1 else "Stationary": x for k, x in enumerate(laws)
    }
    if chain.transient_classes:
        columns["Steps to absorption"] = chain.absorption_times()
        if len(laws) > 1:
            chances = chain.absorption_probabilities().T
            columns |= {f"Ends in class {k + 1}": x for k, x in enumerate(chances)}
    if targets:
        found = matched(targets, chain.states)
        targets = [
            t if k is None else str(chain.states[k]) for t, k in zip(targets, found, strict=True)
        ]
        columns[f"Steps to {' or '.join(targets)}"] = chain.hitting_times(targets)

    say(f"{len(matrix)} states; {'ir' * chain.is_irreducible}reducible; period {chain.period}; "
        f"{'not ' * (not chain.is_reversible)}reversible.")  # fmt: skip
    if not chain.is_irreducible:
        say(f"Recurrent classes: {_classes(chain.recurrent_classes)}")
        say(f"Transient classes: {_classes(chain.transient_classes) or 'none'}")
    if chain.converges:
        say("Pⁿ converges to the stationary law from every start.")
        _describe_mixing(chain)
    elif chain.is_aperiodic:
        say("Where the chain settles depends on its start.")
    else:
        say("Pⁿ does not converge: the chain is periodic.")
    say()
    rows = zip(chain.states, *columns.values(), strict=True)
    print_table(["State", *columns], ([str(s), *(exact(x, 6) for x in row)] for s, *row in rows))
    if plot:
        _plot(chain, plot)
        say(f"\nPlot: {plot}")


def _describe_mixing(chain: MarkovChain) -> None:
    with warnings.catch_warnings(record=True, action="always") as doubts:
        gap, suggested = chain.spectral_gap(), chain.spectral_mixing_time()
    say(f"Spectral gap: {exact(gap, 6)}{' (not reliable)' * bool(doubts)}")
    say(
        f"Steps to within 1/4 in total variation: {chain.mixing_time():g}"
        + f" (the gap suggests {suggested:.3g})" * (not doubts and gap < 1 - 1e-9)
    )
    if doubts:
        say(f"Warning: {doubts[0].message}", "yellow")


def _classes(classes: Sequence[Sequence[Hashable]]) -> str:
    return " ".join("{" + ", ".join(map(str, states)) + "}" for states in classes)


def _plot(chain: MarkovChain, path: Path) -> None:
    from mcmc.plots.style import EXACT, logarithmic, panels, save, styled

    with styled():
        figure, axes = panels(1, 1 + chain.converges, height=4.2)
        if len(chain.states) <= _LARGEST_DIAGRAM:
            chain.diagram(axes[0])
        else:
            figure.colorbar(axes[0].imshow(chain.power(1), cmap="Blues"), label="Probability")
            axes[0].set(xlabel="To state", ylabel="From state")
            axes[0].grid(visible=False)
        if chain.converges:
            last = min(max(chain.mixing_time(1e-4), 3), 1e15)
            steps = np.unique(np.linspace(0, math.ceil(last), 40).astype(int))
            distance = np.maximum(chain.distance_to_equilibrium(steps), 1e-16)
            axes[1].plot(steps, distance, "o-", label="from the worst start")
            with warnings.catch_warnings(action="ignore", category=McmcWarning):  # already shown
                decay = np.maximum((1 - chain.spectral_gap()) ** steps, 1e-16)
            axes[1].plot(steps, decay, label="|λ₂|ⁿ", **EXACT)
            axes[1].set(xlabel="Step n", ylabel="Total variation from equilibrium")
            logarithmic(axes[1], "y")
            axes[1].legend()
        save(figure, path)
