"""What `mcmc run` starts: `python -m snakemake`, but quicker to start and to end."""

import gc
import runpy
import threading

if __name__ == "__main__":
    gc.set_threshold(100_000)  # imports make many objects and no garbage
    try:
        runpy.run_module("snakemake", run_name="__main__", alter_sys=True)
    finally:
        # Its scheduler leaves a timer behind, for which Python would wait.
        for thread in threading.enumerate():
            if isinstance(thread, threading.Timer):
                thread.cancel()
        gc.freeze()
