"""Runs a script whose source, inputs and results are files of this machine, as `exec` does."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from orchestrator.common.config import build
from orchestrator.common.errors import SandboxError, require
from orchestrator.common.files import read_bytes, read_text
from orchestrator.sandbox import host_files
from orchestrator.sandbox.job import Job
from orchestrator.sandbox.limits import Limits
from orchestrator.sandbox.results import Execution, Status
from orchestrator.sandbox.sandbox import open_sandbox


@dataclass(frozen=True)
class ScriptFiles:
    """Names the files of one `exec`. The program or one input may be `-`, for standard input."""

    program: str
    stdin: str | None
    each: Sequence[str]
    """The script runs once on each of these inputs."""
    beside: Sequence[Path]
    out: Path | None
    """Fetched files go here, or with `each` into numbered folders here."""

    def run(
        self,
        settings: Mapping[str, Any],
        args: Sequence[str],
        env: Sequence[str],
        fetch: Sequence[str],
    ) -> Iterator[dict[str, Any]]:
        """Check all input, and then yield each run's result as JSON. `env` holds NAME=VALUE."""
        self._check(fetch)
        source, limits = read_text(self.program), build(Limits, settings)
        files = host_files.gather(self.beside, limits.scratch_bytes)
        job = Job(source, files=files, args=args, env=dict(map(_variable, env)), fetch=fetch)
        names = self.each or [self.stdin or ""]
        jobs = [replace(job, stdin=read_bytes(name) if name else b"") for name in names]
        try:
            sandbox = open_sandbox(settings)
        except SandboxError as error:
            backend = settings.get("sandbox", "auto")
            failure = Execution(Status.SANDBOX_ERROR, backend, message=str(error))
            yield from (failure.to_json() for _ in jobs)
            return
        with sandbox:
            for number, execution in enumerate(sandbox.run_jobs(jobs), start=1):
                yield self._saved(execution, number)

    def _check(self, fetch: Sequence[str]) -> None:
        require(not (self.stdin and self.each), "--stdin and --each exclude each other")
        is_read_once = [self.program, self.stdin, *self.each].count("-") <= 1
        require(is_read_once, "the program and its input cannot both be standard input")
        if self.out:
            require(fetch, "--out holds the files that --fetch names; add --fetch PATTERN")
            require(self.out.is_dir() or not self.out.exists(), f"{self.out} is not a folder")

    def _saved(self, execution: Execution, number: int) -> dict[str, Any]:
        if self.out is None:
            return execution.to_json()
        prefix = f"{number}/" if self.each else ""
        files = {prefix + name: content for name, content in execution.files.items()}
        return replace(execution, files={}).to_json() | {"saved": host_files.save(files, self.out)}


def _variable(assignment: str) -> tuple[str, str]:
    name, equals, value = assignment.partition("=")
    require(equals, f"--env takes NAME=VALUE, not {assignment!r:.80}")
    return name, value
