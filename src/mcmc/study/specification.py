"""The keys of a study file. These classes give its validation, schema and reference."""

import re
import unicodedata
from typing import Annotated, Any, get_args

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, WithJsonSchema

from mcmc import limits
from mcmc.catalogue import ModelName, built_ins
from mcmc.errors import InputError, SettingError
from mcmc.runs.start import StartValue
from mcmc.runs.statistics import Kind
from mcmc.samplers import Sampler
from mcmc.settings import (
    ArrayFormula,
    Count,
    Formula,
    Name,
    Number,
    Positive,
    Settings,
    Whole,
    described,
    to_array_formula,
    to_finite,
    to_list,
)
from mcmc.simulation.scheme import SimulateSettings
from mcmc.targets.statement import Recursion
from mcmc.targets.variables import Variable

built_ins()  # their samplers are methods of a study file too

_OTHER_STATISTICS = {
    "median": "Write `statistic: quantile` with `probability: 0.5`.",
    "evidence": "Write `statistic: log_evidence`.",
    "variance": "Ask for the `sd`, or for the mean of a square.",
}


def _to_text(value: object) -> str:
    if isinstance(value, list | dict) or value is None:
        raise InputError(f"expected text, found {described(value)}; put it in quotes")
    return " ".join(str(value).split())


def _printable(text: str) -> str:
    if any(unicodedata.category(character) in ("Cc", "Cs") for character in text):
        raise InputError("text cannot hold control characters")
    return text


def names_a_function(text: object) -> bool:
    """As `file.py:name` does, or a name that is `Held`."""
    return isinstance(text, str) and bool(re.fullmatch(r".+\.py:\w*|<[^<>]+>", text.strip()))


def _to_operand(value: object) -> str:
    return str(value).strip() if names_a_function(value) else to_array_formula(value)


Operand = Annotated[
    str, BeforeValidator(_to_operand), WithJsonSchema({"type": ["number", "string", "array"]})
]


def _to_kind(given: object) -> object:
    if given not in (kinds := get_args(Kind)):
        hint = _OTHER_STATISTICS.get(str(given), f"Choose from: {', '.join(kinds)}.")
        raise InputError(f"{described(given)} is not a known statistic. {hint}")
    return given


def _to_probability(given: object) -> float:
    if not 0 < (probability := to_finite(given)) < 1:
        raise InputError(
            f"expected a number above 0 and below 1, such as 0.975; found {described(given)}"
        )
    return probability


class StatisticSettings(Settings):
    """A standard deviation, a quantile or the log evidence, as a quantity."""

    statistic: Annotated[Kind, BeforeValidator(_to_kind)]
    """`sd`, `quantile`, `mean` or `log_evidence`."""
    of: Operand | None = None
    """A formula or `file.py:function`, for all but the evidence. A vector gives one per element."""
    probability: Annotated[Number, BeforeValidator(_to_probability)] | None = None
    """For a quantile, the share of the target that lies below it, such as 0.975."""


def _to_quantity(given: object) -> str | StatisticSettings:
    if isinstance(given, dict):
        given = StatisticSettings(**{str(key): value for key, value in given.items()})
    if not isinstance(given, StatisticSettings):
        return _to_operand(given)
    if (given.statistic == "log_evidence") != (given.of is None):
        whole = "the evidence belongs to the whole model; leave this key out"
        raise SettingError(("of",), whole if given.of else "this key is required")
    if given.statistic == "quantile" and given.probability is None:
        raise SettingError(("probability",), "a quantile needs this key, such as 0.975")
    if given.statistic != "quantile" and given.probability is not None:
        raise SettingError(("probability",), "only `statistic: quantile` takes this key")
    return given.of if given.of and given.statistic == "mean" else given


Quantity = Annotated[
    str | StatisticSettings,
    PlainValidator(_to_quantity, json_schema_input_type=Operand | StatisticSettings),
]
Text = Annotated[str, BeforeValidator(_to_text), AfterValidator(_printable)]
Label = Annotated[str, Field(min_length=1, max_length=100), AfterValidator(_printable)]


def _for_the_model(schema: object) -> PlainValidator:
    """For a key that the model checks itself, as it does for a `Target`."""
    return PlainValidator(lambda given: given, schema)


def _to_data(given: object) -> object:
    if given is not None and not isinstance(given, str) and not hasattr(given, "keys"):
        raise InputError(
            f"expected a file, or a mapping of names to values; found {described(given)}"
        )
    return given


def _to_files(given: object) -> list[str] | None:
    names = given if isinstance(given, list) else [given]
    if given is not None and not (names and all(isinstance(n, str) and n.strip() for n in names)):
        raise InputError(
            f"expected the name of a file, or a list with one for each chain; found "
            f"{described(given)}. Exact numbers go under `truth`"
        )
    return None if given is None else list(map(str, names))


class TargetSettings(Settings):
    """The law to be sampled."""

    variables: Annotated[Any, _for_the_model(list[str] | dict[str, Variable | None])] = None
    """A list of names, or name → {size, lower, upper, …}. One with a `prior` need not be here."""
    prior: Annotated[Any, _for_the_model(dict[str, Formula])] = None
    """Variable → distribution, cut to the variable's bounds. A variable with none is flat."""
    likelihood: Annotated[Any, _for_the_model(dict[str, Formula])] = None
    """Data column → distribution, summed over its elements."""
    define: Annotated[Any, _for_the_model(dict[str, ArrayFormula | Recursion])] = None
    """Name → formula or recursion, for use in any other formula of the study."""
    log_density: Formula | None = None
    """A formula, up to a constant. It is added to any `prior` and `likelihood`."""
    density: Formula | None = None
    """A formula, in place of `log_density`."""
    model: ModelName | None = None
    """A built-in model in place of a formula, with constants `size` and `K`."""
    python: str | None = None
    """`file.py:function`, a log density of a 1-D array. This runs your code."""
    gradient: str | None = None
    """`file.py:function`, the gradient of `python`. It is checked against finite differences."""
    normalized: bool = False
    """Whether the density integrates to one."""
    constants: dict[Name, Number] = {}  # noqa: RUF012 (pydantic copies it)
    """Named numbers, for use in any formula or number of the file."""
    data: Annotated[Any, PlainValidator(_to_data, str | dict[str, Any])] = None
    """A CSV or JSON file, or name → number, list or list of rows, written in place."""


class StudySettings(Settings):
    """A study: a target, some samplers, and how long and how often to run them."""

    title: Text | None = None
    """The heading in the report. Default: the file's name."""
    description: Text | None = None
    """A paragraph under the heading."""
    target: TargetSettings
    """The law to be sampled."""
    simulate: SimulateSettings | None = None
    """Gives each replicate its own true values and data, and the study a `recovery.csv`."""
    quantities: Annotated[dict[Label, Quantity], Field(min_length=1)] | None = None
    """Name → formula or `file.py:function` to average, or a statistic. Default: each variable."""
    truth: dict[Label, Number] = {}  # noqa: RUF012
    """Quantity → exact value. Where absent, it is computed if that can be trusted."""
    exact: bool = True
    """Whether to compute exact values. With false, only `truth` and `reference` are used."""
    reference: Annotated[list[str] | None, PlainValidator(_to_files, str | list[str] | None)] = None
    """A file of trusted draws, or of `name, mean, mcse` rows, for where there is no exact value."""
    samplers: Annotated[dict[Label, Sampler], Field(min_length=1)] = Field(default_factory=dict)
    """Name → {method, settings}. Default: two that suit the target, each with a burn-in."""
    start: dict[Name, StartValue] = {}  # noqa: RUF012
    """Variable → number, list, mapping by label or distribution. Default: random, near 0."""
    burn_in: Whole = 0
    """Steps dropped first. Self-tuning samplers default to 1,000; independent ones ignore it."""
    thin: Count = 1
    """The steps for each kept draw."""
    lengths: Annotated[
        list[Count],
        Field(min_length=1, max_length=limits.LENGTHS),
        BeforeValidator(to_list, json_schema_input_type=list[Count] | Count),
    ] = Field(default_factory=list)
    """The numbers of kept draws at which to estimate. Default: 250, 1,000 and 4,000."""
    replicates: Count | None = None
    """The independent runs of each sampler in each cell. Default: 32 to 512, by their cost."""
    seed: Whole | None = None
    """Default: the workflow's `seed`."""
    sweep: dict[str, list[Any]] = {}  # noqa: RUF012
    """Dotted key → values, crossed. A sampler's own key does not repeat the other samplers."""
    tolerance: dict[Label, Positive] = {}  # noqa: RUF012
    """Quantity → the root-mean-square error wanted. The report says which length reaches it."""
