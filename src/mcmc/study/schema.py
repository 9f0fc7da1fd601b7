"""The JSON Schema of study files, made from the classes that validate them."""

import json
from typing import Any

from pydantic.json_schema import models_json_schema

from mcmc.samplers.base import METHODS
from mcmc.settings import Settings
from mcmc.study.specification import StudySettings


def schema() -> dict[str, Any]:
    models: list[type[Settings]] = [StudySettings, *METHODS.values()]
    definitions = models_json_schema([(model, "validation") for model in models])[1]["$defs"]
    for method, sampler in METHODS.items():
        own = definitions[sampler.__name__]
        own["properties"] = {"method": {"const": method}, **own["properties"]}
        own["required"] = ["method", *own.get("required", [])]
    definitions["Sampler"] = {
        "properties": {"method": {"enum": sorted(METHODS)}},
        "oneOf": [{"$ref": f"#/$defs/{METHODS[method].__name__}"} for method in sorted(METHODS)],
    }
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        **definitions.pop("StudySettings"),
        "title": "A Monte Carlo study",
        "$defs": definitions,
    }


def schema_text() -> str:
    return json.dumps(schema(), indent=1, ensure_ascii=False, allow_nan=False) + "\n"
