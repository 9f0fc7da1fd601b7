"""Stable hashes of parsed values and of the package's own code."""

import hashlib
import json
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parent


def digest(*values: object) -> str:
    """128 bits, in hexadecimal, of values that JSON can hold. The order of keys does not count."""
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()[:32]


def file_digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()[:32]


@cache
def code_digest(*patterns: str) -> str:
    """A hash of the package's files that match `patterns`."""
    paths = sorted({path for pattern in patterns for path in _PACKAGE.glob(pattern)})
    return digest([file_digest(path) for path in paths if path.is_file()])


def engine_digest() -> str:
    """A hash of all the code that a chain runs."""
    folders = ("engine", "formulas", "samplers", "sampling", "targets")
    return code_digest(*(f"{folder}/*.py" for folder in folders))
