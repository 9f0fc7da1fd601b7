"""Running Snakemake as a child process, behind one progress bar."""

import contextlib
import json
import os
import re
import signal
import subprocess
import sys
import time
import warnings
from collections.abc import Mapping
from pathlib import Path

from mcmc.cli.slurm import slurms_account
from mcmc.errors import McmcError, McmcWarning
from mcmc.files.atomic import write
from mcmc.locations import PROFILES, snakefile
from mcmc.pipeline import lock
from mcmc.pipeline.messages import FAILURES, NOTE, REQUEST, SILENT, WORK, first_error, read_log
from mcmc.pipeline.system import ending_with_us, spare_caches
from mcmc.progress import new_bar


def run_snakemake(
    arguments: list[str], request: Mapping[str, object], out: Path, verbose: bool
) -> dict[str, str]:
    """Gives what failed under --keep-going, and why. Any other failure is raised.

    The request goes in a file. That leaves --config, --configfile and profiles to the user, and
    keeps the studies' paths out of the shell commands that reach a cluster.
    """
    held, log = lock.take_lock(out), out / ".state" / "snakemake.log"
    for name in (WORK, FAILURES):
        (out / name).unlink(missing_ok=True)
    command = [sys.executable, "-P", "-m", "mcmc.pipeline.launcher", "--snakefile", snakefile()]
    # Unless it is named, Snakemake takes any default/ or profiles/default/ that it finds here.
    command += ["--workflow-profile", str(PROFILES / "default")]
    # Our lock stands in for Snakemake's, which outlives a run that is killed.
    command += ["--directory", str(out.absolute()), "--nolock", "--rerun-incomplete", *arguments]
    write(out / REQUEST, json.dumps(request))
    try:
        status = _run(command, out, held, log, verbose)
    finally:
        (out / REQUEST).unlink(missing_ok=True)
    text = read_log(log)
    for note in re.findall(f"^{NOTE}(.*)", text, re.MULTILINE):
        warnings.warn(note, McmcWarning, stacklevel=1)
    if not status:
        return {}
    if (out / FAILURES).exists():
        if SILENT in text and (account := slurms_account(text)):
            warnings.warn(account, McmcWarning, stacklevel=1)
        failures = json.loads((out / FAILURES).read_bytes())
        return {name: _from_here(causes[0]) for name, causes in failures.items()}
    raise SystemExit(1) if verbose else McmcError(_from_here(_cause(log, out)))


def _run(command: list[str], out: Path, held: int, log: Path, verbose: bool) -> int:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with log.open("wb") as stream:
        child = subprocess.Popen(
            command,
            stdout=None if verbose else stream,
            stderr=None if verbose else stream,
            env=os.environ | spare_caches(out) | {lock.HELD: "1"},
            pass_fds=[held],
            preexec_fn=ending_with_us(),
        )
        try:
            if not verbose and sys.stderr.isatty():
                _show_progress(child, out)
            return child.wait()
        except KeyboardInterrupt:
            _interrupt(child)
            print("Interrupted. Finished jobs are kept; run it again to go on.", file=sys.stderr)
            raise SystemExit(130) from None


def _interrupt(child: "subprocess.Popen[bytes]") -> None:
    """Ctrl-C has already reached the whole process group; a signal sent to us alone has not."""
    import psutil

    with contextlib.suppress(subprocess.TimeoutExpired):
        child.wait(1)
        return
    for process in psutil.Process().children(recursive=True):  # Snakemake, the server and the jobs
        with contextlib.suppress(psutil.NoSuchProcess):
            process.send_signal(signal.SIGINT)
    with contextlib.suppress(subprocess.TimeoutExpired):
        child.wait(30)  # time to cancel a cluster's jobs
    child.kill()


def _show_progress(child: "subprocess.Popen[bytes]", out: Path) -> None:
    work = out / WORK  # it appears once Snakemake has planned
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


def _from_here(message: str) -> str:
    return message.replace(f"{Path.cwd()}{os.sep}", "")


def _cause(log: Path, out: Path) -> str:
    """The first message meant for the user, or else the end of Snakemake's log."""
    text = read_log(log)
    if (message := first_error(text)) and SILENT not in message:
        return message
    if "No space left on device" in text or not os.statvfs(out).f_bavail:
        return f"The disk that holds {out} is full. Free some space and run it again."
    if message:
        return slurms_account(text, message)
    before_traceback = text.partition("Traceback (most recent call last)")[0]
    lines = [line[:300] for line in before_traceback.splitlines() if line.strip()]
    return "\n".join([f"Snakemake stopped. Its log is {log}, and ends:", *lines[-8:]])
