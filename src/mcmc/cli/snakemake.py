"""Running Snakemake as a child process, behind one progress bar."""

import contextlib
import ctypes
import json
import os
import re
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

from mcmc.errors import ERROR, McmcError
from mcmc.locations import snakefile
from mcmc.pipeline import lock
from mcmc.progress import new_bar


def run_snakemake(arguments: list[str], out: Path, verbose: bool) -> None:
    held = lock.take_lock(out)
    log, work = out / ".state" / "snakemake.log", out / ".state" / "work.json"
    work.unlink(missing_ok=True)
    command = [sys.executable, "-P", "-m", "snakemake", "--snakefile", snakefile()]
    # Our lock stands in for Snakemake's, which outlives a run that is killed.
    command += ["--directory", str(out.absolute()), "--nolock", "--rerun-incomplete", *arguments]
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with log.open("wb") as stream:
        child = subprocess.Popen(
            command,
            stdout=None if verbose else stream,
            stderr=None if verbose else stream,
            env=os.environ | {lock.HELD: "1"},
            pass_fds=[held],
            preexec_fn=_ending_with_us(),
        )
        try:
            if not verbose and sys.stderr.isatty():
                _show_progress(child, out, work)
            child.wait()
        except KeyboardInterrupt:
            _interrupt(child)
            print("Interrupted. Finished jobs are kept; run it again to go on.", file=sys.stderr)
            raise SystemExit(130) from None
    if child.returncode and verbose:
        raise SystemExit(1)
    if child.returncode:
        raise McmcError(_cause(log, out))


def _ending_with_us() -> Callable[[], object] | None:
    """On Linux, `kill -9` on this process then ends Snakemake too, and so frees the lock."""
    if sys.platform != "linux":
        return None
    prctl, set_parent_death_signal = ctypes.CDLL(None).prctl, 1
    return lambda: prctl(set_parent_death_signal, signal.SIGKILL)


def _interrupt(child: "subprocess.Popen[bytes]") -> None:
    """Ctrl-C has already reached the whole process group; a signal sent to us alone has not."""
    import psutil

    with contextlib.suppress(subprocess.TimeoutExpired):
        child.wait(1)
        return
    with contextlib.suppress(psutil.NoSuchProcess):
        snakemake = psutil.Process(child.pid)
        for process in (snakemake, *snakemake.children(recursive=True)):
            with contextlib.suppress(psutil.NoSuchProcess):
                process.send_signal(signal.SIGINT)
    with contextlib.suppress(subprocess.TimeoutExpired):
        child.wait(30)  # time to cancel a cluster's jobs
    child.kill()


def _show_progress(child: "subprocess.Popen[bytes]", out: Path, work: Path) -> None:
    """`work` appears once Snakemake has planned: each file to be made, and its cost."""
    with new_bar() as bar:
        task = bar.add_task("Planning", total=None)
        waiting: dict[str, float] | None = None
        while child.poll() is None:
            if waiting is None and work.exists():
                waiting, began = json.loads(work.read_bytes()), work.stat().st_mtime
                bar.update(task, description="Running", total=sum(waiting.values()) + 1)
            for name in list(waiting or ()):
                with contextlib.suppress(FileNotFoundError):
                    if waiting and (out / name).stat().st_mtime >= began:
                        bar.advance(task, waiting.pop(name))
            time.sleep(0.1)


def _cause(log: Path, out: Path) -> str:
    """The first message meant for the user, or else the end of Snakemake's log."""
    text = log.read_text(encoding="utf-8", errors="replace")
    if found := re.search(rf"{re.escape(ERROR)}(.*(?:\n  .*)*)", text):
        return found[1].replace("\n  ", "\n").replace(f"{Path.cwd()}{os.sep}", "")
    if "No space left on device" in text or not os.statvfs(out).f_bavail:
        return f"The disk that holds {out} is full. Free some space and run it again."
    before_traceback = text.partition("Traceback (most recent call last)")[0]
    lines = [line[:300] for line in before_traceback.splitlines() if line.strip()]
    return "\n".join([f"Snakemake stopped. Its log is {log}, and ends:", *lines[-8:]])
