"""The public surface is deliberate. Add to public.txt; what is there must go on working."""

import dataclasses
import inspect
from pathlib import Path

import typer
from support import arguments

import mcmc
from mcmc.cli import app
from mcmc.pipeline.configuration import Configuration
from mcmc.simulation.scheme import SimulateSettings
from mcmc.study.specification import StudySettings, TargetSettings
from mcmc.targets.variables import Variable


def keys(settings):
    fields = sorted(settings.model_fields.items())
    return ", ".join(
        key if field.is_required() or field.default_factory else f"{key}={field.default!r}"
        for key, field in fields
    )


def described(name, item):
    if inspect.isfunction(item) or inspect.ismethod(item):
        yield f"{name}{arguments(item)}"
    elif inspect.ismodule(item):
        for member in item.__all__:
            yield from described(f"{name}.{member}", getattr(item, member))
    elif hasattr(item, "model_fields"):
        yield f"{name} [{getattr(item, '_method', '')}]: {keys(item)}"
    elif dataclasses.is_dataclass(item):
        yield f"{name}: {', '.join(field.name for field in dataclasses.fields(item))}"
    elif inspect.isclass(item) and not issubclass(item, Exception):
        yield name if item is mcmc.Draws else f"{name}{arguments(item)}"
        for member in sorted(member for member in vars(item) if member[0] != "_"):
            yield from described(f"{name}.{member}", getattr(item, member))
    else:
        yield name


def surface():
    yield from described("mcmc", mcmc)
    for settings in (StudySettings, TargetSettings, SimulateSettings, Variable, Configuration):
        yield f"{settings.__name__}: {keys(settings)}"
    for name, command in sorted(typer.main.get_command(app).commands.items()):
        yield " ".join(["mcmc", name, *(flag for p in command.params for flag in p.opts)])


def test_the_surface_is_the_released_one():
    assert list(surface()) == Path(__file__).with_name("public.txt").read_text().splitlines()
