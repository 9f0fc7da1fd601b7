"""`mcmc new`."""

import shlex
from pathlib import Path

from mcmc.cli.terminal import say
from mcmc.errors import InputError
from mcmc.files.atomic import write
from mcmc.study.schema import schema_text


def write_study(name: str) -> None:
    path = Path(name if name.endswith((".yaml", ".yml")) else f"{name}.yaml")
    if path.exists():
        raise InputError(f"{path} already exists, and is left as it is. Choose another name.")
    write(path, Path(__file__).with_name("template.yaml").read_bytes())
    write(path.with_name("study.schema.json"), schema_text())
    quoted = shlex.quote(str(path))
    say(f"Wrote {path}. Edit it, then:\n  mcmc check {quoted}\n  mcmc run {quoted}")
