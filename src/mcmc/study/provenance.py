"""What made a result: versions, seed, CPU and time. It holds no path."""

import platform
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any

from mcmc import __version__
from mcmc.digests import engine_digest
from mcmc.engine import machine
from mcmc.study.study import Study


def provenance(study: Study, seconds: float) -> dict[str, Any]:
    libraries = {name: version(name) for name in ("numpy", "scipy", "numba", "llvmlite", "pandas")}
    return {
        "study": study.name,
        "seed": study.cells[0].seed,
        "reduced": study.reduced,
        "versions": {"mcmc-studies": __version__, "python": platform.python_version(), **libraries},
        "engine": engine_digest(),
        "cpu": f"{platform.machine()} {machine.description()[1]}",
        "time": datetime.now(UTC).isoformat(timespec="seconds"),
        "sampling_seconds": round(seconds, 3),
    }
