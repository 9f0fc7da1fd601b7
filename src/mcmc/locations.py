"""Where the workflow and its configuration are: inside an installed package, or in a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
ROOT = _PACKAGE / "_bundle" if (_PACKAGE / "_bundle").is_dir() else _PACKAGE.parent.parent
CONFIG = ROOT / "config"
WORKFLOW = ROOT / "workflow"


def snakefile() -> str:
    """The path of the workflow's Snakefile, for Snakemake's `module` directive."""
    return str(ROOT / "Snakefile")
