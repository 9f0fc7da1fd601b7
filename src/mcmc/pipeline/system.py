"""What the workflow needs of the machine: a Unix, and somewhere to keep caches."""

import ctypes
import os
import signal
import sys
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path

from mcmc.errors import McmcError


def require_unix() -> None:
    if sys.platform == "win32" or not find_spec("fcntl"):
        raise McmcError("The workflow runs on Linux and macOS. On Windows, run it under WSL.")


def ending_with_us() -> Callable[[], object] | None:
    """A `preexec_fn`, by which on Linux even `kill -9` on this process ends its child too."""
    if sys.platform != "linux":
        return None
    prctl, set_parent_death_signal = ctypes.CDLL(None).prctl, 1
    return lambda: prctl(set_parent_death_signal, signal.SIGKILL)


def spare_caches(results: Path) -> dict[str, str]:
    """Variables that move the caches into the results, if the home folder cannot be written.

    Snakemake fails without its cache, and Matplotlib and the samplers would start slowly.
    """
    spare, moved = results.absolute() / ".state" / "cache", {}
    if not _writable("XDG_CACHE_HOME", ".cache"):
        moved["XDG_CACHE_HOME"] = str(spare)
    if not (os.environ.get("MPLCONFIGDIR") or _writable("XDG_CONFIG_HOME", ".config")):
        moved["MPLCONFIGDIR"] = str(spare / "matplotlib")
    return moved


def _writable(variable: str, in_home: str) -> bool:
    try:
        folder = Path(os.environ.get(variable) or Path.home() / in_home)
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError):  # the second, if the user has no home folder
        return False
    return os.access(folder, os.W_OK)
