"""Rewrite the files that follow from the package's classes and tables: `make docs`."""

import inspect
import json
import re
from collections.abc import Iterator
from pathlib import Path

from pydantic.fields import FieldInfo

from mcmc.distributions import FAMILIES
from mcmc.formulas.operators import OPERATORS
from mcmc.formulas.operators.defined import DEFINITIONS
from mcmc.samplers.base import METHODS, ChainSampler
from mcmc.settings import Settings
from mcmc.simulation.scheme import SimulateSettings
from mcmc.study.schema import schema_text
from mcmc.study.specification import StatisticSettings, StudySettings, TargetSettings
from mcmc.targets.statement import Recursion
from mcmc.targets.variables import Variable

ROOT = Path(__file__).parents[1]


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    if field.default_factory or field.default in (None, {}):
        return ""
    return "`" + json.dumps(field.default).strip('"').replace("Infinity", "inf") + "`"


def _table(settings: type[Settings], without: type[Settings] = Settings) -> str:
    settings.model_rebuild()
    properties = settings.model_json_schema()["properties"]
    rows = ["| Key | Default | Meaning |", "|---|---|---|"]
    for key, field in settings.model_fields.items():
        if not (issubclass(settings, without) and key in without.model_fields):
            key = field.alias or key
            choices = ", ".join(f"`{choice}`" for choice in properties[key].get("enum", []))
            meaning = properties[key]["description"]
            if any(f"`{choice}`" not in meaning for choice in properties[key].get("enum", [])):
                meaning += f" One of {choices}."
            rows.append(f"| `{key}` | {_default(field)} | {meaning} |")
    return "\n".join(rows)


def _reference() -> Iterator[str]:
    yield "<!-- `make docs` writes this page from the classes that validate study files. -->"
    yield "# Keys and samplers"
    yield (
        "This page lists every key of a study file. [Study files](study-files.md) explains how "
        "they fit together, and the [glossary](glossary.md) defines the terms. “A → B” means a "
        "mapping, as “Variable → distribution” does for `{x: normal(0, 1)}`."
    )
    yield from ("## The study", _table(StudySettings))
    yield from ("## `target`", _table(TargetSettings))
    yield from ("### A variable", _table(Variable))
    yield from ("### A recursion", _table(Recursion))
    yield from ("## `simulate`", _table(SimulateSettings))
    yield from ("## A statistic under `quantities`", _table(StatisticSettings))
    yield "## Samplers"
    yield (
        "A sampler is a `method` with its settings, as in `{method: random_walk, scale: 2}`. Each "
        "is also a Python class, whose keyword arguments are the same keys. "
        "[Which sampler, and how long?](choosing.md) helps you to choose, and "
        "[How the samplers work](samplers.md) describes the algorithms."
    )
    for method, sampler in sorted(METHODS.items()):
        yield f"### `{method}`: `mcmc.{sampler.__name__}`"
        yield "\n\n".join(" ".join(p.split()) for p in str(inspect.getdoc(sampler)).split("\n\n"))
        yield _table(sampler, without=ChainSampler)
    chains = sorted(name for name, sampler in METHODS.items() if issubclass(sampler, ChainSampler))
    yield "### Every chain sampler"
    yield f"These keys apply to {', '.join(f'`{name}`' for name in chains)}."
    yield _table(ChainSampler)
    yield "## Distributions"
    yield (
        "Each can be drawn from, and has a log density `NAME_logpdf(x, …)` for formulas. Those "
        "with tails also have `NAME_logcdf` and `NAME_logsf`. [Distributions](distributions.md) "
        "says what the parameters mean."
    )
    yield "| Distribution | Needs | Support | Tails |\n|---|---|---|---|\n" + "\n".join(
        f"| `{name}({', '.join(family.parameters)})` | `{family.needs}` | "
        f"{'Integers from ' * family.discrete}{'Vectors from ' * family.event}"
        f"`{family.lower}` to `{family.upper}` | "
        f"{'Yes' if family.log_cdf else 'No'} |"
        for name, family in sorted(FAMILIES.items())
    )


def _with_functions(page: Path) -> str:
    """The page, with its lists of functions brought up to date."""
    public = {name: entry for name, entry in OPERATORS.items() if entry.public and name != "where"}
    rows = {
        "Functions": [name for name, entry in public.items() if not entry.folds],
        "Of two or more arguments": [name for name, entry in public.items() if entry.folds],
        "Made from other functions": [name for name, entry in DEFINITIONS.items() if entry.public],
    }
    text = page.read_text(encoding="utf-8")
    for kind, names in rows.items():
        listed = ", ".join(f"`{name}`" for name in sorted(names))
        text = re.sub(rf"(?m)^\| {kind} \|.*", f"| {kind} | {listed} |", text)
    return text


def generated() -> dict[Path, str]:
    return {
        ROOT / "docs" / "keys.md": "\n\n".join(_reference()) + "\n",
        ROOT / "docs" / "formulas.md": _with_functions(ROOT / "docs" / "formulas.md"),
        ROOT / "config" / "study.schema.json": schema_text(),
    }


if __name__ == "__main__":
    for path, text in generated().items():
        path.write_text(text, encoding="utf-8")
