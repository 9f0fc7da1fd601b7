"""Where the workflow and its configuration are: inside an installed package, or in a checkout."""

from pathlib import Path

from mcmc.errors import InputError

_PACKAGE = Path(__file__).resolve().parent
ROOT = _PACKAGE / "_bundle" if (_PACKAGE / "_bundle").is_dir() else _PACKAGE.parent.parent
CONFIG = ROOT / "config"
PROFILES = ROOT / "profiles"
WORKFLOW = ROOT / "workflow"
EXHIBITS = WORKFLOW / "exhibits"


def snakefile() -> str:
    """The path of the workflow's Snakefile, for Snakemake's `module` directive."""
    return str(ROOT / "Snakefile")


def exhibit_script(name: str) -> Path:
    """The script of an exhibit, in whichever folder of workflow/exhibits it is."""
    found = sorted(EXHIBITS.rglob(f"{name}.py"))
    if len(found) != 1:
        listed = " and ".join(str(path.relative_to(EXHIBITS)) for path in found) or "none"
        raise InputError(f"{EXHIBITS}: expected one script called {name}.py, found {listed}.")
    return found[0]


def exhibit_folders(script: Path) -> tuple[Path, ...]:
    """Where it finds helper modules: beside it, or else higher up among the exhibits."""
    return tuple(folder for folder in script.parents if folder.is_relative_to(EXHIBITS))
