"""A study's section of the report, and the files that go with it."""

from pathlib import Path

import pandas as pd
import yaml

from mcmc.analysis.divergent import load_divergent
from mcmc.analysis.notices import NOTE
from mcmc.analysis.preview import load_previews
from mcmc.analysis.result import TABLES, load_result
from mcmc.files.atomic import write
from mcmc.report import tables
from mcmc.report.answers import answers
from mcmc.report.coverage_figure import coverage_figure
from mcmc.report.divergence_figure import divergence_figure
from mcmc.report.draws_figure import draws_figure
from mcmc.report.error_figure import error_figure
from mcmc.report.figures import FIGURES, figures_of
from mcmc.report.fit_figures import estimates_figure, zip_figure
from mcmc.report.posterior import posterior_table, verdicts
from mcmc.report.power_figure import power_figure
from mcmc.report.rank_figure import rank_figure
from mcmc.report.recovery import recovery_table
from mcmc.report.section import Section
from mcmc.report.sweep_figure import sweep_figure
from mcmc.report.view import View
from mcmc.study.study import Study

_OF_FITS = {
    "power": power_figure,
    "ranks": rank_figure,
    "estimates": estimates_figure,
    "coverage": zip_figure,
}


def draw_study(study: Study, folder: Path) -> None:
    view, section = View(study, load_result(folder)), Section(folder, study.title)
    if study.description:
        section.text(study.description)
    if view.posterior is not None:
        section.posterior(*posterior_table(view, view.posterior), verdicts(view, view.posterior))
    if study.choices:
        section.choices(study.choices)
    section.warnings(text for text in view.warnings if not text.startswith(NOTE))
    section.notes(text.removeprefix(NOTE) for text in view.warnings if text.startswith(NOTE))
    section.answers(answers(view))
    for name in {*FIGURES, "divergences"} - figures_of(study):  # an earlier run may have drawn it
        for suffix in ("png", "pdf"):
            (folder / f"{name}.{suffix}").unlink(missing_ok=True)
    if view.recovery is None or view.fits is None:
        table = _add_performance(view, section)
    else:
        table = _add_recovery(view, view.recovery, view.fits, section)
    write(folder / "table.md", tables.markdown(table))
    write(folder / "table.tex", tables.latex(table))
    write(
        folder / "study.yaml", yaml.safe_dump(study.resolved, sort_keys=False, allow_unicode=True)
    )
    section.files(
        [
            *["posterior.csv"] * (view.posterior is not None),
            *["recovery.csv", "fits.csv"] * study.simulates,
            *(f"{name}.csv" for name in TABLES),
            "draws.csv",
            "table.md",
            "table.tex",
            "study.yaml",
            "provenance.json",
        ]
    )
    section.save()


def _add_recovery(
    view: View, recovery: pd.DataFrame, fits: pd.DataFrame, section: Section
) -> pd.DataFrame:
    """Gives the table for a paper."""
    first, table = view.cells[0], recovery_table(recovery)
    section.table(
        table,
        f"The posterior mean and the central 95% interval at {first.lengths[-1]:,} draws, over "
        f"{first.replicates:,} simulated data sets from seed {first.seed}, ± one Monte Carlo "
        "standard error. Power is the share of intervals that leave out zero.",
        most_rows=30,
    )
    for name, draw in _OF_FITS.items():
        if name in figures_of(view.study):
            section.figure(name, *draw(view, recovery, fits))
    section.fold()
    return table


def _add_performance(view: View, section: Section) -> pd.DataFrame:
    """Gives the table for a paper."""
    study, folder, first = view.study, section.folder, view.cells[0]
    if divergent := load_divergent(folder / "divergences.npz"):
        section.figure("divergences", *divergence_figure(view, divergent))
    section.figure("error", *error_figure(view))
    if study.axes:
        section.figure("sweep", *sweep_figure(view))
    section.table(
        tables.key_table(view),
        f"At {first.lengths[-1]:,} draws, over {first.replicates:,} replicates from seed "
        f"{first.seed}, ± one Monte Carlo standard error. {_truth_note(view)}",
        most_rows=30,
    )

    section.fold()
    section.figure("coverage", *coverage_figure(view))
    section.figure("draws", *draws_figure(view, load_previews(folder / "draws.npz")))
    if len(theory := tables.theory_table(view)):
        section.table(
            theory,
            "Theory beside the runs. The correlation time τ is the number of kept draws that are "
            "worth one independent draw.",
        )
    by_length = tables.length_table(view)
    section.table(by_length, "The estimates' mean and variance, by burn-in J and length L.")
    return by_length


def _truth_note(view: View) -> str:
    known = view.truth["truth"].notna()
    methods, reasons = (list(dict.fromkeys(view.truth.loc[k, "method"])) for k in (known, ~known))
    note = f"Truth: {' / '.join(methods[:3])}. " if methods else ""
    return note + (f"Where there is no truth: {' '.join(reasons[:3])}" if reasons else "")
