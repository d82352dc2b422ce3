"""The loop of the paper: select, mutate or cross over, lint, score, repeat."""

from contextlib import closing
from dataclasses import dataclass, replace
from itertools import chain
from threading import Event
from typing import cast

import structlog

from orchestrator.common.errors import ProgramError, SandboxError
from orchestrator.evolution.admission import ACCEPTED, Admission, Verdict
from orchestrator.evolution.curves import record_holders
from orchestrator.evolution.history import attempts_near, best_case_scores
from orchestrator.evolution.race import run_race
from orchestrator.evolution.schedule import Schedule, Turn
from orchestrator.evolution.writer import RunWriter
from orchestrator.proposers.base import (
    Failure,
    History,
    Operator,
    Parent,
    Proposer,
    Rejection,
    Request,
)
from orchestrator.proposers.ideas import idea_of
from orchestrator.sandbox import Sandbox, Status
from orchestrator.tasks.base import Evaluation, Rounds, Task

log = structlog.get_logger()


@dataclass(frozen=True)
class Evolution:
    store: RunWriter
    proposer: Proposer
    admission: Admission
    closing: Event
    """Set once no further request may start."""
    sandbox: Sandbox
    rounds: Rounds | None = None
    """What promising programs are raced on."""
    validation: Task | None = None
    """Scores each new best program on data that selection never sees."""
    tells_history: bool = False

    def flow(self, schedule: Schedule) -> None:
        """Propose and judge until the run closes. Several flows do this over one population."""
        while turn := schedule.next_turn():
            if (candidate_id := turn.candidate_id) is None:
                proposal = self.proposer.propose(self._request(turn), self.closing)
                candidate_id = schedule.record_proposal(turn, proposal)
            verdict = self._judge(candidate_id)
            is_best = schedule.record_verdict(turn, candidate_id, verdict)
            score = verdict.evaluation and verdict.evaluation.score
            log.info("judged", candidate=candidate_id, outcome=verdict.outcome, score=score)
            if is_best:
                idea = idea_of(self.store.details(candidate_id).reply)
                log.info("new best", candidate=candidate_id, score=score, idea=idea)
                self.store.export_best()
                self._validate(candidate_id)

    def prepare(self) -> None:
        """Score the initial program, and finish what an earlier process left undone."""
        if self.store.candidate(0).outcome is None:
            verdict = self._judge(0)
            if verdict.outcome != ACCEPTED:
                cause = f"{verdict.outcome}: {verdict.message}"
                raise ProgramError(f"the initial program failed with {cause}")
            self.store.add_verdict(0, verdict, index=0)
        self.store.export_best()
        if self.validation:
            self.store.prepare_validation(self.validation.digest)
        for holder in record_holders(self.store.candidates()):
            if holder.validation_score is None:
                self._validate(holder.id)

    def _judge(self, candidate_id: int) -> Verdict:
        source = self._source(candidate_id)
        # The initial program is the user's, and only its result can show that it is wrong.
        verdict = self.admission.judge(source, lint=candidate_id > 0)
        if not (self.rounds and verdict.outcome == ACCEPTED and verdict.evaluation):
            return verdict
        training = [case.score or 0.0 for case in verdict.evaluation.cases]
        with closing(self.rounds.play(str(source), self.sandbox)) as further:
            race = run_race(chain([training], further), self.store.champion())
        return replace(verdict, race=race)

    def _request(self, turn: Turn) -> Request:
        parents = tuple(map(self._parent, turn.lineage.parents))
        failure = None if turn.lineage.repairs is None else self._failure(turn.lineage.repairs)
        history = None
        if self.tells_history:
            attempts = attempts_near(self.store, turn.lineage.parents)
            history = History(turn.number, attempts, best_case_scores(self.store, turn.leaders))
        operator = cast(Operator, turn.lineage.operator)
        return Request(operator, parents, turn.seed, failure, history, turn.account)

    def _parent(self, index: int) -> Parent:
        program = self.store.program(index)
        details = self.store.details(program.id)
        return Parent(
            details.source or "", Evaluation(Status.OK, program.score, "", details.cases), index
        )

    def _failure(self, candidate_id: int) -> Failure:
        failed, details = self.store.candidate(candidate_id), self.store.details(candidate_id)
        rejection = Rejection(failed.outcome or "", failed.message)
        return Failure(failed.model or "", details.reply, details.source, rejection)

    def _source(self, candidate_id: int) -> str | Rejection:
        source = self.store.details(candidate_id).source
        return self._failure(candidate_id).rejection if source is None else source

    def _validate(self, candidate_id: int) -> None:
        """A program that fails here keeps its place, since selection never sees validation."""
        if self.validation and (source := self.store.details(candidate_id).source):
            evaluation = self.validation.evaluate(source, self.sandbox)
            if evaluation.status is Status.SANDBOX_ERROR:  # `prepare` tries it again.
                raise SandboxError(evaluation.message)
            self.store.set_validation_score(candidate_id, evaluation.score)
            if evaluation.status is not Status.OK:
                log.warning("validation failed", candidate=candidate_id, cause=evaluation.message)
