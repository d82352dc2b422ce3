"""What the flows share, and whose turn it is to do what."""

from collections import Counter, deque
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from random import Random
from threading import Event, Lock

from orchestrator.evolution.admission import ACCEPTED, Verdict
from orchestrator.evolution.budget import Budget
from orchestrator.evolution.population import Population, Program
from orchestrator.evolution.records import Lineage, State
from orchestrator.evolution.selection import choose_island, choose_parents
from orchestrator.evolution.settings import SearchSettings, StopSettings
from orchestrator.evolution.spending import Spending, TurnAccount
from orchestrator.evolution.writer import RunWriter
from orchestrator.proposers.base import Proposal

_LEADERS = 10


@dataclass(frozen=True)
class Turn:
    """One candidate's way from its parents to a verdict."""

    lineage: Lineage
    seed: int = 0
    candidate_id: int | None = None
    """Set where an earlier process stored the reply, but did not judge it."""
    account: TurnAccount | None = field(default=None, compare=False)
    number: int = 0
    """Its place among the turns of the run."""
    leaders: tuple[int, ...] = ()
    """The indexes of the best programs on any island."""


class Schedule:
    """All of its state comes from the store, so a resumed run goes on as if it had never stopped.

    Each turn reserves a place in the population. No reply is therefore bought that could not be
    accepted, and the run ends at exactly the number of programs asked for. It sets `closing`
    once no further request may start; replies that are paid for are still judged.
    """

    def __init__(
        self, store: RunWriter, search: SearchSettings, stop: StopSettings, closing: Event
    ) -> None:
        self._closing = closing
        self._store, self._search, self._places = store, search, stop.programs
        self._lock = Lock()
        self._population = Population(store.programs())
        self._at_work: Counter[int | None] = Counter()

        candidates = store.candidates()
        self._turns_taken = len(candidates)
        self._spending = Spending(store, stop.max_cost, closing)
        self._budget = Budget(stop, self._spending)
        self._unjudged = deque(
            Turn(each.lineage, candidate_id=each.id) for each in candidates if not each.outcome
        )
        self._repairs: deque[Lineage] = deque()
        mended = {each.lineage.repairs for each in candidates}
        for each in candidates:
            if each.outcome and each.id not in mended:
                self._queue_repair(each.id, each.lineage, each.outcome)
        self._ending: tuple[State, str] | None = None

    def next_turn(self) -> Turn | None:
        """None ends the flow: the run is closing, or every free place is reserved."""
        with self._lock:
            if self._unjudged:
                return self._reserve(self._unjudged.popleft())
            has_room = len(self._population) + self._at_work.total() < self._places
            return self._reserve(self._new_turn()) if self._is_open() and has_room else None

    def record_proposal(self, turn: Turn, proposal: Proposal) -> int:
        """Store a reply and count its cost. Returns the candidate's id."""
        with self._lock:
            candidate_id = self._spending.record_proposal(turn.account, turn.lineage, proposal)
            self._is_open()
        return candidate_id

    def record_verdict(self, turn: Turn, candidate_id: int, verdict: Verdict) -> bool:
        """Record the verdict and free the turn's place. True for a new best program."""
        with self._lock:
            program = self._as_program(turn, verdict)
            self._store.add_verdict(candidate_id, verdict, program.index if program else None)
            if program:
                self._population.add(program)
            self._budget.record_verdict(verdict)
            self._queue_repair(candidate_id, turn.lineage, verdict.outcome)
            self._at_work[turn.lineage.island] -= 1
            self._is_open()
            return program is self._population.best

    def best_index(self) -> int:
        with self._lock:
            return self._population.best.index

    def ending(self) -> tuple[State, str] | None:
        """The limit that the run has met, if any."""
        with self._lock:
            self._is_open()
        return self._ending

    def _is_open(self) -> bool:
        if ending := self._budget.exhausted(self._population):
            self._ending = ending
            self._closing.set()
        return not self._closing.is_set()

    def _new_turn(self) -> Turn:
        number = self._turns_taken
        self._turns_taken += 1
        rng = Random(f"{self._search.seed}/{number}")
        seed = rng.getrandbits(63)
        if self._repairs:
            lineage = self._repairs.popleft()
        else:
            island = choose_island(self._population, self._at_work, self._search)
            lineage = _lineage(
                choose_parents(self._population.on(island), self._search, rng), island
            )
        leaders = tuple(it.index for it in self._population.ranked[:_LEADERS])
        return Turn(lineage, seed, number=number, leaders=leaders)

    def _reserve(self, turn: Turn) -> Turn:
        self._at_work[turn.lineage.island] += 1
        return replace(turn, account=TurnAccount(self._spending))

    def _queue_repair(self, candidate_id: int, lineage: Lineage, outcome: str) -> None:
        is_mendable = outcome not in (ACCEPTED, "duplicate") and lineage.operator != "repair"
        if self._search.repair and is_mendable:
            self._repairs.append(replace(lineage, operator="repair", repairs=candidate_id))

    def _as_program(self, turn: Turn, verdict: Verdict) -> Program | None:
        if (evaluation := verdict.evaluation) is None or evaluation.score is None:
            return None
        rating = verdict.race.rating if verdict.race else evaluation.score
        return Program(
            len(self._population),
            rating,
            turn.lineage.island,
            evaluation.behaviour,
            evaluation.score,
        )


def _lineage(parents: Sequence[Program], island: int | None) -> Lineage:
    operator = "mutation" if len(parents) == 1 else "crossover"
    return Lineage(operator, tuple(parent.index for parent in parents), island)
