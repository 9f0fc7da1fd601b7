"""python -m benchmarks [PART ...]"""

import importlib
import os
import sys
import tempfile
from pathlib import Path

ON_ONE_CORE = ("kernels", "functions", "nuts", "fits", "models", "ensemble")
PARTS = (*ON_ONE_CORE, "cores", "release", "workflow", "scale")


def main(parts: list[str]) -> None:
    if unknown := set(parts) - set(PARTS):
        sys.exit(f"There is no benchmark '{unknown.pop()}'. Choose from: {', '.join(PARTS)}.")
    cores = sorted(os.sched_getaffinity(0))
    with tempfile.TemporaryDirectory() as scratch:
        # Empty caches, so that a first call shows the whole cost of compiling.
        os.environ |= {"MCMC_CACHE_DIR": f"{scratch}/mcmc", "NUMBA_CACHE_DIR": f"{scratch}/numba"}
        os.environ["OPENBLAS_NUM_THREADS"] = "1"
        from mcmc.engine import machine

        _, cpu, features = machine.description()
        print(f"CPU {cpu}, {'with' if '+avx512f' in features else 'without'} AVX-512")
        for part in parts:
            os.sched_setaffinity(0, cores[: 1 if part in ON_ONE_CORE else 2])
            importlib.import_module(f"benchmarks.{part}").main(Path(scratch))


main(sys.argv[1:] or list(PARTS))
