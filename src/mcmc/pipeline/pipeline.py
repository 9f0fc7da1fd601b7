"""The workflow's plan: which files it wants, what each depends on, and the command that makes it.

Snakemake cannot see inside a package, and forgets what it knew when `.snakemake` goes. So each
stage depends on a *stamp*, a file named after a hash of all that determines the stage's output.
Making a stamp removes the stage's previous one, so any change, even a change back, runs it again.
The code that counts is whatever the stage's action imports. Simulations need no stamp: their own
files are named by such a hash.
"""

import html
import json
import math
import os
import re
import shlex
import sys
from collections.abc import Mapping
from dataclasses import asdict
from itertools import chain, starmap
from pathlib import Path
from typing import Any

from mcmc.digests import code_digest, digest
from mcmc.files.atomic import write
from mcmc.imports import files_behind, files_behind_function
from mcmc.locations import CONFIG, exhibit_folders, exhibit_script
from mcmc.pipeline import client, jobs, lock
from mcmc.pipeline.configuration import configuration
from mcmc.pipeline.messages import FAILURES, WORK
from mcmc.pipeline.selection import select
from mcmc.report.figures import figures_of
from mcmc.report.section import FILE, read_section
from mcmc.runs.ceilings import ceilings
from mcmc.study.needs import (
    simulation_bytes,
    summary_bytes,
    tables_bytes,
)
from mcmc.study.plan import Job, plan
from mcmc.study.study import Study

_LEAST = 0.5  # seconds, about, that any job takes
_USUAL = 1500  # MB for a simulation, with room for whatever the user's code imports
_SPARE = 600  # MB, for the search for exact values and for figures
_PYTHON = sys.executable  # before `Hooks` quotes it


def _one_of(names: Any) -> str:
    """A wildcard constraint."""
    return "|".join(map(re.escape, names)) or "(?!)"


class Pipeline:
    """Reading it checks every study, so that a mistake is refused before any job starts."""

    def __init__(self, config: Mapping[str, Any], on_cluster: bool = False) -> None:
        self.settings = settings = configuration(config, on_cluster)
        self.results = Path(settings.results)
        selection = select(settings.studies)
        self.exhibits, self.topics = selection.exhibits, selection.topics
        self.studies = {n: Study(path, settings.overrides) for n, path in selection.studies.items()}
        self.jobs = {name: self._plan(study, on_cluster) for name, study in self.studies.items()}
        self._hashes = self._stage_hashes()
        self.study_pattern = _one_of(self.studies)
        self.exhibit_pattern = _one_of(self.exhibits)

    def with_figures(self, *figures: str) -> str:
        """A pattern for the studies that have just these."""
        return _one_of(name for name, own in self.studies.items() if figures_of(own) == {*figures})

    def path(self, pattern: str) -> str:
        return str(self.results / pattern)

    def _plan(self, study: Study, on_cluster: bool) -> dict[str, Job]:
        parts, timings = self.results / study.name / "parts", self.results / ".state" / "timings"
        cores = None if on_cluster else os.cpu_count() or 1
        planned = plan(study, parts, self.settings.job_seconds, timings, cores)
        return {job.name: job for job in planned}

    def _stage_hashes(self) -> dict[tuple[str, str], str]:
        table, summary, draw, exhibit, report = (
            code_digest(files_behind_function(action))
            for action in (jobs.tabulate, jobs.summarise, jobs.draw, jobs.exhibit, jobs.report)
        )
        style, hashes = self.settings.style, {("table", "all"): table}
        for name, study in self.studies.items():
            cells = [
                (c.sampler, c.labels, c.key, c.replicates, c.quantities.names, c.truth, c.tolerance)
                for c in study.cells
            ]
            references = [
                own and (own.name, own.digest) for own in map(study.reference_of, study.cells)
            ]
            exact = study.cells[0].settings.exact, references
            hashes["summary", name] = digest(
                summary, cells, study.notes, exact, study.wants_posterior
            )
            hashes["page", name] = digest(
                hashes["summary", name], draw, style, study.title, study.description, study.choices
            )
        published = code_digest((CONFIG / "published").rglob("*.csv"))
        data = code_digest((CONFIG / "studies").rglob("*.csv"))
        for name, needs in self.exhibits.items():
            script = exhibit_script(name)
            hashes["page", name] = digest(
                [exhibit, code_digest(files_behind(script, exhibit_folders(script)))],
                [published, data, style, asdict(self.settings.overrides)],
                [hashes["summary", study] for study in needs],
            )
        hashes["report", "all"] = digest(
            report, sorted(hashes.values()), self.topics, self._reduced, published
        )
        return hashes

    @property
    def _reduced(self) -> str:
        """The report's notice of a quick run."""
        caps = {"draws": self.settings.max_length, "replicates": self.settings.max_replicates}
        limits = " and ".join(f"{cap:,} {name}" for name, cap in caps.items() if cap)
        if not (limits and (self.exhibits or any(s.reduced for s in self.studies.values()))):
            return ""
        return f"This is a quick run at a reduced size, of at most {limits}. Its figures are rough."

    # Inputs

    def stamp(self, stage: str, name: str = "all") -> str:
        return self.path(f".state/{stage}/{name}/{self._hashes[stage, name]}")

    def parts(self, study: str) -> list[str]:
        return [self.path(f"{study}/parts/{name}.npz") for name in sorted(self.jobs[study])]

    def tables(self, *studies: str) -> list[str]:
        names = {cell.table for study in studies for cell in self.studies[study].cells}
        return [self.path(f".exact/{name}.npy") for name in sorted(filter(None, names))]

    def summaries(self, *studies: str) -> list[str]:
        return [self.path(f".state/summarised/{study}") for study in studies]

    @property
    def sections(self) -> list[str]:
        drawn = [self.path(f"{name}/{FILE}") for name in self.studies]
        return drawn + [self.path(name) for name in self.exhibits]

    @property
    def everything(self) -> list[str]:
        """Snakemake makes a missing file again only if the target names it."""
        needed = self.tables(*self.studies)
        stamps = [self.stamp(*key) for key in self._hashes if needed or key[0] != "table"]
        tables = ("replicates", "summary", "rates", "truth", "advice", "draws")
        kept = [*(f"{table}.csv" for table in tables), "provenance.json", "table.md", "table.tex"]
        files = [self.path(f"{study}/{name}") for study in self.studies for name in kept]
        for name, study in self.studies.items():
            figures = sorted(figures_of(study))
            files += [self.path(f"{name}/{f}.{kind}") for f in figures for kind in ("png", "pdf")]
        pages = [self.path(name) for name in ("index.html", "published.html", "published.csv")]
        return [*pages, *self.sections, *self.summaries(*self.studies), *files, *stamps]

    # Commands

    def _command(self, action: str, **arguments: Any) -> str:
        request = json.dumps({"action": action, "results": str(self.results), **arguments})
        request = request.replace("<", r"\u003c")  # `snakemake --report` puts it in a script, raw
        return shlex.join([_PYTHON, "-I", "-S", client.__file__, request])

    def _study_command(self, action: str, study: str, **arguments: Any) -> str:
        path, overrides = str(self.studies[study].path), asdict(self.settings.overrides)
        return self._command(action, path=path, overrides=overrides, **arguments)

    def simulate(self, study: str, job: str) -> str:
        work = [(position, *asdict(span).values()) for position, span in self.jobs[study][job].work]
        return self._study_command("simulate", study, job=job, work=work)

    def tabulate(self, table: str) -> str:
        return self._command("tabulate", table=table)

    def summarise(self, study: str) -> str:
        return self._study_command("summarise", study)

    def draw(self, study: str) -> str:
        return self._study_command("draw", study, style=self.settings.style)

    def exhibit(self, name: str) -> str:
        overrides = asdict(self.settings.overrides)
        return self._command("exhibit", name=name, overrides=overrides, style=self.settings.style)

    def report(self) -> str:
        return self._command("report", topics=self.topics, reduced=self._reduced)

    # Resources

    def minutes(self, study: str, job: str) -> int:
        """A time limit with room for a cost that is ten times the estimate."""
        return 10 + math.ceil(self.jobs[study][job].seconds / 6)

    def simulation_megabytes(self, study: str, job: str) -> int:
        opened = self.studies[study]
        work = [(opened.cells[k], span.stop - span.start) for k, span in self.jobs[study][job].work]
        return max(_USUAL, math.ceil(simulation_bytes(opened, work) / 1e6))

    def summary_megabytes(self, study: str) -> int:
        return _SPARE + math.ceil(summary_bytes(self.studies[study]) / 1e6)

    def drawing_megabytes(self, study: str) -> int:
        return _SPARE + math.ceil(tables_bytes(self.studies[study]) / 1e6)

    def megabytes_to_share(self) -> int | None:
        """What this machine has free, if any job is so large that their number must be held."""
        left = [(s, j.name) for s, own in self.jobs.items() for j in own.values() if not j.stored]
        sizes = chain(
            map(self.summary_megabytes, self.studies), starmap(self.simulation_megabytes, left)
        )
        if not any(size > _USUAL for size in sizes):
            return None
        return max(1, min(c.limit - c.used for c in ceilings() if c.shared) // 10**6)

    # Handlers

    def start(self) -> None:
        """Take the lock, and note the work ahead for the progress bar of `mcmc run`."""
        if not os.environ.get(lock.HELD):
            lock.take_lock(self.results)
        work = {
            f"{name}/parts/{job.name}.npz": job.seconds + _LEAST
            for name, planned in self.jobs.items()
            for job in planned.values()
            if not job.stored
        }
        for stage, name in self._hashes:
            if stage in ("summary", "page") and not Path(self.stamp(stage, name)).exists():
                made = f"{name}/provenance.json" if stage == "summary" else f"{name}/{FILE}"
                work[made] = _LEAST
        write(self.results / WORK, json.dumps(work))

    def report_the_rest(self, unmade: set[str], causes: Mapping[str, list[str]]) -> None:
        """Write the report although some files are `unmade`. `causes` are by study or exhibit."""
        if self.path("index.html") not in unmade:
            return
        sections = zip([*self.studies, *self.exhibits], self.sections, strict=True)
        failures = {name: self._why_not(name, causes) for name, path in sections if path in unmade}
        if failures:
            Path(self.stamp("report")).unlink(missing_ok=True)  # so the next run replaces it
            jobs.report(self.results, self.topics, self._reduced, failures)
            write(self.results / FAILURES, json.dumps(failures))

    def _why_not(self, name: str, causes: Mapping[str, list[str]]) -> list[str]:
        if name in causes and name in self.studies:  # a report is shared, so it holds no path
            folder = f"{self.studies[name].path.absolute().parent}{os.sep}"
            return [cause.replace(folder, "") for cause in causes[name]]
        failed = [study for study in self.exhibits.get(name, []) if study in causes]
        needs = [f"It needs {study}, which failed." for study in failed]
        return causes.get(name) or needs or causes.get("") or ["Its jobs were not all run."]

    def captions(self, name: str) -> dict[str, str]:
        """Figure -> caption, as HTML, for `snakemake --report`."""
        try:
            blocks = read_section(self.results / name)["blocks"]
        except (OSError, ValueError):
            return {}
        figures = (block for block in blocks if block["kind"] == "figure")
        return {b["name"]: html.escape(b["caption"]) for b in figures}
