"""A candidate is accepted, whatever its score, if it is new, passes pylint and evaluates."""

from collections.abc import Iterable
from dataclasses import dataclass
from threading import Lock

from orchestrator.common.errors import SandboxError
from orchestrator.evolution.fingerprint import UnreadableProgramError, fingerprint
from orchestrator.evolution.linter import Linter
from orchestrator.evolution.race import Race
from orchestrator.proposers.base import Rejection
from orchestrator.sandbox import Sandbox, Status
from orchestrator.tasks.base import Evaluation, Task

ACCEPTED = "accepted"
REJECTIONS = (
    *("no_code", "bad_edit", "syntax", "duplicate", "lint"),
    *(status.value for status in Status if status not in (Status.OK, Status.SANDBOX_ERROR)),
)


@dataclass(frozen=True)
class Verdict:
    outcome: str
    """ACCEPTED, or one of REJECTIONS."""
    message: str = ""
    evaluation: Evaluation | None = None
    """This and `fingerprint` are set only if the candidate reached a sandbox."""
    fingerprint: str | None = None
    race: Race | None = None
    """How an accepted program did on further rounds, where the run races."""


_DUPLICATE = Verdict("duplicate", "it differs from an earlier program only in comments or layout")


class Admission:
    """Makes the checks, the cheapest first. Several threads may call it at once."""

    def __init__(
        self,
        task: Task,
        sandbox: Sandbox,
        linter: Linter,
        *,
        early_exit: bool = True,
        seen: Iterable[str] = (),
    ) -> None:
        self._task, self._sandbox, self._linter = task, sandbox, linter
        self._early_exit = early_exit
        self._seen = set(seen)
        self._lock = Lock()

    def judge(self, source: str | Rejection, *, lint: bool = True) -> Verdict:
        """Raises `SandboxError` rather than blame a program for the sandbox's failure."""
        if isinstance(source, Rejection):
            return Verdict(source.reason, source.message)
        try:
            identity = fingerprint(source)
        except UnreadableProgramError as error:
            return Verdict("syntax", str(error))
        if identity in self._seen:
            return _DUPLICATE
        if lint and (complaint := self._linter.complaint(source, self._task.modules)):
            return Verdict("lint", complaint)
        if not self._claim(identity):
            return _DUPLICATE
        try:
            evaluation = self._task.evaluate(source, self._sandbox, early_exit=self._early_exit)
            if evaluation.status is Status.SANDBOX_ERROR:
                raise SandboxError(evaluation.message)
        except BaseException:
            self._seen.discard(identity)  # It was never judged, so it may come again.
            raise
        outcome = ACCEPTED if evaluation.status is Status.OK else evaluation.status.value
        return Verdict(outcome, evaluation.message, evaluation, identity)

    def _claim(self, identity: str) -> bool:
        """Of two flows that bring the same program at once, only one may go on."""
        with self._lock:
            is_new = identity not in self._seen
            self._seen.add(identity)
        return is_new
