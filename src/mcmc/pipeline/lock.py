"""One run at a time in a folder of results."""

import contextlib
import os
from pathlib import Path

from mcmc.errors import McmcError
from mcmc.files.atomic import UNFINISHED

HELD = "MCMC_LOCK_HELD"  # set for a Snakemake whose parent holds the lock for it
_TAKEN: dict[Path, int] = {}


def take_lock(results: Path) -> int:
    """Hold the folder until this process ends, however it ends: the kernel frees a dead one's lock.

    Returns the descriptor, which a child can inherit.
    """
    if (folder := results.resolve()) not in _TAKEN:  # a host may load the module more than once
        _TAKEN[folder] = _take(results)
    return _TAKEN[folder]


def _take(results: Path) -> int:
    import fcntl  # not on Windows, which must get as far as `require_unix`

    path = results / ".state" / "lock"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    except OSError as error:
        raise McmcError(f"{results}: cannot be written: {error.strerror}.") from None
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        owner = os.read(descriptor, 200).decode(errors="replace") or "unknown"
        os.close(descriptor)
        raise McmcError(
            f"Another run (process {owner}) is writing to {results.resolve()}. "
            "Wait for it, or choose another folder."
        ) from None
    except OSError:  # a file system without locks
        return descriptor
    with contextlib.suppress(OSError):  # on a full disk, the first job will say so
        os.ftruncate(descriptor, 0)
        os.write(descriptor, str(os.getpid()).encode())
    for pattern in ("", "*/", "*/parts/"):
        for leftover in results.glob(f"{pattern}.*{UNFINISHED}"):
            leftover.unlink(missing_ok=True)
    return descriptor
