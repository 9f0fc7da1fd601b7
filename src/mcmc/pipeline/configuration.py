"""The workflow's configuration: config/config.yaml, under whatever Snakemake lays over it."""

import sys
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from mcmc.errors import InputError, SettingError
from mcmc.locations import CONFIG
from mcmc.pipeline.messages import NOTE
from mcmc.settings import Count, Positive, Settings, Whole, to_list
from mcmc.study.document import Document
from mcmc.study.study import Overrides

_JOB_SECONDS = 12
_CLUSTER_JOB_SECONDS = 120  # a job costs more to start there
_CHOSEN_BY = {"studies": "as the arguments of mcmc run", "results": "with --out"}


def _to_names(given: object) -> object:
    if isinstance(given, str):
        return [name.strip() for name in given.split(",") if name.strip()]
    names = to_list(given)
    return [str(name) for name in names] if isinstance(names, list) else names


def _to_folder(given: object) -> str:
    if "{" in (folder := str(given)) or "}" in folder or not folder:
        raise InputError("expected a folder with no braces, which Snakemake reads as wildcards")
    return folder


def _check_style(style: dict[str, Any]) -> dict[str, Any]:
    for key, value in style.items():
        import matplotlib as mpl

        try:
            mpl.RcParams({key: value})
        except (KeyError, ValueError) as error:
            raise SettingError((key,), str(error.args[0])) from None
    return style


class Configuration(Settings):
    studies: Annotated[list[str], Field(min_length=1), BeforeValidator(_to_names)]
    results: Annotated[str, BeforeValidator(_to_folder)]
    seed: Whole
    max_length: Count | None = None
    max_replicates: Count | None = None
    job_seconds: Positive
    style: Annotated[dict[str, Any], AfterValidator(_check_style)]

    @property
    def overrides(self) -> Overrides:
        return Overrides(self.seed, self.max_length, self.max_replicates)


def configuration(given: Mapping[str, Any], on_cluster: bool = False) -> Configuration:
    defaults = Document(CONFIG / "config.yaml")
    values = defaults.values | {str(key): value for key, value in given.items()}
    if values["job_seconds"] is None:
        values["job_seconds"] = _CLUSTER_JOB_SECONDS if on_cluster else _JOB_SECONDS
    try:
        return Configuration(**values)
    except SettingError as error:
        place = "The configuration" if error.key[0] in given else defaults.path
        raise InputError(f"{place}: {error}") from None


def laid_over(
    config: Mapping[str, Any], request: Mapping[str, Any], typed: Mapping[str, Any]
) -> dict[str, Any]:
    """Snakemake's `config`, with what `mcmc run` was asked for. `typed` followed --config.

    The command chooses the studies and the folder. Its other settings give way to the user's.
    """
    defaults, merged = Document(CONFIG / "config.yaml").values, dict(config)
    for key, value in request.items():
        if key in typed:
            continue
        if key in _CHOSEN_BY and merged.get(key) not in (None, defaults[key]):
            note = f"'{key}' in the configuration file is not used. Give it {_CHOSEN_BY[key]}."
            print(NOTE + note, file=sys.stderr)
        if key in _CHOSEN_BY or merged.get(key) is None:
            merged[key] = value
    return merged
