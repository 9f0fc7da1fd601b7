"""The Snakefile's side of the package. It alone handles Snakemake's `workflow` object."""

import atexit
import json
import os
import re
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from mcmc.errors import McmcError, error_lines
from mcmc.pipeline import lock
from mcmc.pipeline.client import ADDRESS
from mcmc.pipeline.configuration import laid_over
from mcmc.pipeline.messages import REQUEST, SILENT, first_error, read_log
from mcmc.pipeline.pipeline import Pipeline
from mcmc.pipeline.server import serving
from mcmc.pipeline.system import require_unix

_DEFAULT_RATE = (100, 1)  # jobs in so many seconds


@contextmanager
def _refusing() -> Iterator[None]:
    """A mistake ends Snakemake with its message alone."""
    try:
        yield
    except McmcError as error:
        raise SystemExit(error_lines(error)) from None


def _after(ours: Callable[[], None], theirs: Callable[[Any], None]) -> Callable[[Any], None]:
    def handler(log: Any) -> None:
        ours()
        theirs(log)

    return handler


class _Fallback(str):
    """A default target that gives way to the next rule: Snakemake takes it for none, until then."""

    def __bool__(self) -> bool:
        return False


class Hooks:
    def __init__(self, workflow: Any, config: Mapping[str, Any]) -> None:
        self._workflow = workflow
        self._is_module = workflow.modifier.base_snakefile is not None
        self._host_has_default = bool(workflow.default_target)
        self._host_handlers = workflow._onstart, workflow._onerror
        # The login node and its jobs must agree on this, since it decides how the work is cut.
        on_cluster = workflow.remote_exec or workflow.resource_settings.nodes is not None
        under_command = workflow.remote_exec or os.environ.get(lock.HELD)
        with _refusing():
            require_unix()
            if under_command and not self._is_module and REQUEST.exists():
                request = json.loads(REQUEST.read_bytes())
                config = laid_over(config, request, workflow.config_settings.config)
            self.pipeline = Pipeline(config, on_cluster)
        ours_to_share = not (on_cluster or self._is_module or "mem_mb" in workflow.global_resources)
        if ours_to_share and (megabytes := self.pipeline.megabytes_to_share()):
            workflow.register_resource("mem_mb", megabytes)
        if on_cluster and not self._is_module:  # executors put this in a shell command as it is
            sys.executable = re.sub(r"([ '&;()])", r"\\\1", sys.executable)

    def join_host(self) -> None:
        """As a module, leave the default target to the host, and have our handlers called too."""
        workflow = self._workflow
        if not self._is_module:
            return
        named = workflow.modifier.rule_whitelist is not None  # rather than `use rule *`
        if workflow.default_target and not (self._host_has_default or named):
            workflow.default_target = _Fallback(workflow.default_target)

        # Snakemake keeps one handler of each kind: by its version, the host's or the last one.
        # Ours are added once the run begins, since the host may not have set its own yet.
        workflow._onstart, workflow._onerror = self._host_handlers

        def execute_with_handlers(*arguments: Any, **keywords: Any) -> Any:
            workflow._onstart = _after(self.on_start, workflow._onstart)
            workflow._onerror = _after(self.on_error, workflow._onerror)
            return execute(*arguments, **keywords)

        execute, workflow.execute = workflow.execute, execute_with_handlers

    def on_start(self) -> None:
        if any(map(self._is_ours, self._workflow.dag.needrun_jobs())):
            with _refusing():
                self.pipeline.start()
            self._serve_jobs()
            self._lift_the_rate_limit()

    def _lift_the_rate_limit(self) -> None:
        """Snakemake's default one has no use on one machine, where it costs a quarter of a core.

        Each job that ends leaves a timer, which goes through all the waiting jobs every second.
        """
        scheduler = self._workflow.scheduler
        limiter = getattr(scheduler, "job_rate_limiter", None)
        local = not (self._is_module or self._workflow.non_local_exec)
        if local and limiter and (limiter.max_jobs, limiter.timespan) == _DEFAULT_RATE:
            scheduler.job_rate_limiter = None

    def _serve_jobs(self) -> None:
        """A cluster's jobs must run where they are sent, and a host may wrap ours in anything."""
        if self._is_module or self._workflow.non_local_exec:
            os.environ.pop(ADDRESS, None)
        elif ADDRESS not in os.environ:  # `mcmc run` starts its own, sooner
            until_exit = ExitStack()
            until_exit.enter_context(serving(self.pipeline.results, Path.cwd()))
            atexit.register(until_exit.close)

    def on_error(self) -> None:
        """Show why jobs failed and, under --keep-going, report the studies that did not."""
        workflow, causes = self._workflow, dict[str, list[str]]()
        failed = [j for group in workflow.scheduler.failed for j in getattr(group, "jobs", [group])]
        for job in sorted(filter(self._is_ours, failed), key=lambda job: str(job.log[0])):
            wildcards = job.wildcards_dict
            if "stage" in wildcards:  # a stamp, whose failure Snakemake explains
                continue
            name = wildcards.get("study") or wildcards.get("exhibit") or ""
            own = first_error(read_log(Path(job.log[0])))
            if (cause := own or _silence(job, name)) not in causes.setdefault(name, []):
                causes[name].append(cause)
                if not own or workflow.non_local_exec:  # a local job has said it already
                    print(error_lines(cause), file=sys.stderr)
        if workflow.execution_settings.keep_going:
            unmade = {str(path) for job in workflow.dag.needrun_jobs() for path in job.output}
            with _refusing():
                self.pipeline.report_the_rest(unmade, causes)

    def _is_ours(self, job: Any) -> bool:
        return any(Path(log).is_relative_to(self.pipeline.path(".logs")) for log in job.log)


def _silence(job: Any, name: str) -> str:
    rule, asked = job.rule.name, job.resources.get
    return (
        f"The job {rule}{name and ' for ' + name} {SILENT}. It may have run out of memory or time. "
        f"On a cluster, ask for more than --set-resources {rule}:mem_mb={asked('mem_mb')} "
        f"{rule}:runtime={asked('runtime')}, which is in minutes."
    )
