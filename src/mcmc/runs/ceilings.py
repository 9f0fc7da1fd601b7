"""The limits on this process's memory: the machine's, its own, and those of its control groups.

A container or a cluster's job is a control group, and is bound by every group above it too. See
https://docs.kernel.org/admin-guide/cgroup-v2.html, and cgroup-v1/memory.html beside it.
"""

import contextlib
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import psutil

_PROCESS = Path("/proc/self")
_GROUP = "the memory limit of this container or job"


@dataclass(frozen=True)
class Ceiling:
    name: str
    limit: int  # bytes, with any swap
    used: int  # and not to be had back, as a cache of files is
    shared: bool = True  # with the processes that this one starts


def ceilings() -> Iterator[Ceiling]:
    memory, swap = psutil.virtual_memory(), psutil.swap_memory()
    total = memory.total + swap.total
    yield Ceiling("this machine's memory", total, total - memory.available - swap.free)
    yield from _of_process()
    for folder, version in _groups():
        with contextlib.suppress(OSError, ValueError):  # it has no limit
            yield (_version_1 if version == 1 else _version_2)(folder, swap.free)


def _of_process() -> Iterator[Ceiling]:
    if not psutil.LINUX:  # macOS does not enforce them
        return
    process = psutil.Process()
    used = process.memory_info()
    kinds = [(psutil.RLIMIT_AS, "v", used.vms), (psutil.RLIMIT_DATA, "d", used.data)]
    for kind, flag, own in kinds:
        if (limit := process.rlimit(kind)[0]) != psutil.RLIM_INFINITY:
            yield Ceiling(f"this process's memory limit, ulimit -{flag}", limit, own, shared=False)


def _groups() -> Iterator[tuple[Path, int]]:
    """The folder and the version of each group that holds this process."""
    try:
        memberships, mounts = (_lines(_PROCESS / name) for name in ("cgroup", "mountinfo"))
    except OSError:
        return
    paths: dict[str, Path] = {}
    for _, controllers, path in (line.split(":", 2) for line in memberships):
        paths |= dict.fromkeys(controllers.split(","), Path(path))
    for mount in mounts:
        place, _, system = (part.split(" ") for part in mount.partition(" - "))
        version = {"cgroup": 1, "cgroup2": 2}.get(system[0])
        controller = "memory" if version == 1 else ""
        if not version or controller not in paths.keys() & {"", *system[-1].split(",")}:
            continue
        root, top = (Path(re.sub(r"\\(\d{3})", _from_octal, field)) for field in place[3:5])
        if paths[controller].is_relative_to(root):
            own = paths[controller].relative_to(root)
            yield from ((top / level, version) for level in (own, *own.parents))


def _version_1(folder: Path, swap: int) -> Ceiling:
    limit, used = (int(_lines(folder / f"memory.{n}_in_bytes")[0]) for n in ("limit", "usage"))
    with contextlib.suppress(OSError):  # this limit is on memory and swap together
        swap = min(swap, int(_lines(folder / "memory.memsw.limit_in_bytes")[0]) - limit)
    cache = _statistics(folder, "total_active_file", "total_inactive_file")
    return Ceiling(_GROUP, limit + swap, used - cache)


def _version_2(folder: Path, swap: int) -> Ceiling:
    limit, used = (int(_lines(folder / f"memory.{name}")[0]) for name in ("max", "current"))
    with contextlib.suppress(OSError, ValueError):
        swap = min(swap, int(_lines(folder / "memory.swap.max")[0]))
    cache = _statistics(folder, "active_file", "inactive_file", "slab_reclaimable")
    return Ceiling(_GROUP, limit + swap, used - cache)


def _statistics(folder: Path, *names: str) -> int:
    with contextlib.suppress(OSError):
        pairs = map(str.split, _lines(folder / "memory.stat"))
        return sum(int(value) for name, value in pairs if name in names)
    return 0


def _from_octal(escape: re.Match[str]) -> str:
    return chr(int(escape[1], 8))


def _lines(path: Path) -> list[str]:
    return path.read_text(encoding="utf-8", errors="surrogateescape").splitlines()
