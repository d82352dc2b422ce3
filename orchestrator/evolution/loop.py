"""The loop of the paper: select, mutate or cross over, lint, score, repeat."""

from collections.abc import Callable
from dataclasses import dataclass
from threading import Event
from typing import cast

import structlog

from orchestrator.common.errors import ProgramError
from orchestrator.evolution.admission import ACCEPTED, Admission
from orchestrator.evolution.curves import record_holders
from orchestrator.evolution.schedule import Schedule, Turn
from orchestrator.evolution.writer import RunWriter
from orchestrator.proposers.base import Failure, Operator, Parent, Proposer, Rejection, Request
from orchestrator.sandbox import Status
from orchestrator.tasks.base import Evaluation

log = structlog.get_logger()


@dataclass(frozen=True)
class Evolution:
    store: RunWriter
    proposer: Proposer
    admission: Admission
    closing: Event
    """Set once no further request may start."""
    validator: Callable[[str], Evaluation] | None = None
    """Scores each new best program on data that selection never sees."""

    def flow(self, schedule: Schedule) -> None:
        """One of several that run at once, over one population."""
        while turn := schedule.next_turn():
            if (candidate_id := turn.candidate_id) is None:
                proposal = self.proposer.propose(self._request(turn), self.closing)
                candidate_id = schedule.record_proposal(turn, proposal)
            verdict = self.admission.judge(self._source(candidate_id))
            is_best = schedule.record_verdict(turn, candidate_id, verdict)
            score = verdict.evaluation and verdict.evaluation.score
            log.info("judged", candidate=candidate_id, outcome=verdict.outcome, score=score)
            if is_best:
                self.store.export_best()
                self._validate(candidate_id)

    def prepare(self) -> None:
        """Score the initial program, and finish what an earlier process left undone."""
        if self.store.candidate(0).outcome is None:
            # Not linted: it is the user's, and only its result can show that it is wrong.
            verdict = self.admission.judge(self._source(0), lint=False)
            if verdict.outcome != ACCEPTED:
                cause = f"{verdict.outcome}: {verdict.message}"
                raise ProgramError(f"the initial program failed with {cause}")
            self.store.add_verdict(0, verdict, index=0)
        self.store.export_best()
        for holder in record_holders(self.store.candidates()):
            if holder.validation_score is None:
                self._validate(holder.id)

    def _request(self, turn: Turn) -> Request:
        parents = tuple(map(self._parent, turn.lineage.parents))
        failure = None if turn.lineage.repairs is None else self._failure(turn.lineage.repairs)
        return Request(
            cast(Operator, turn.lineage.operator), parents, turn.seed, failure, turn.account
        )

    def _parent(self, index: int) -> Parent:
        program = self.store.program(index)
        details = self.store.details(program.id)
        return Parent(details.source or "", Evaluation(Status.OK, program.score, "", details.cases))

    def _failure(self, candidate_id: int) -> Failure:
        failed, details = self.store.candidate(candidate_id), self.store.details(candidate_id)
        rejection = Rejection(failed.outcome or "", failed.message)
        return Failure(failed.model or "", details.reply, details.source, rejection)

    def _source(self, candidate_id: int) -> str | Rejection:
        source = self.store.details(candidate_id).source
        return self._failure(candidate_id).rejection if source is None else source

    def _validate(self, candidate_id: int) -> None:
        if self.validator and (source := self.store.details(candidate_id).source):
            evaluation = self.validator(source)
            self.store.set_validation_score(candidate_id, evaluation.score)
            if evaluation.status is not Status.OK:
                log.warning("validation failed", candidate=candidate_id, cause=evaluation.message)
