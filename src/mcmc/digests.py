"""Stable hashes of parsed values and of the package's own code."""

import hashlib
import json
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from mcmc.imports import files_behind, module_file


def digest(*values: object) -> str:
    """128 bits, in hexadecimal, of values that JSON can hold. The order of keys does not count."""
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()[:32]


def file_digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()[:32]


_source_digest = cache(file_digest)  # a process reads its own code once


def code_digest(files: Iterable[Path]) -> str:
    """A hash of some of the project's own files, wherever they are installed."""
    return digest(sorted((file.name, _source_digest(file)) for file in files))


def engine_files() -> set[Path]:
    """All the code that turns a cell into its replicates' numbers."""
    return files_behind(module_file("mcmc.study.parts"))


@cache
def engine_digest() -> str:
    return code_digest(engine_files())
