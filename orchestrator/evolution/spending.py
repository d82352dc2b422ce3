"""What a run has spent. A request's likely cost is on the disk before the request is sent."""

import math
from collections import defaultdict
from threading import Condition, Event

from orchestrator.common.errors import Cancelled
from orchestrator.evolution.records import Lineage
from orchestrator.evolution.writer import RunWriter
from orchestrator.proposers.base import Proposal

_TICK_SECONDS = 0.2
_UNPRICED_ALLOWED = 3


class Spending:
    """A request starts only while the spend and the reservations in flight are under `max_cost`."""

    def __init__(self, store: RunWriter, max_cost: float | None, closing: Event) -> None:
        self._store, self._closing = store, closing
        self._max_cost = math.inf if max_cost is None else max_cost
        self._changed = Condition()
        self._known = 0.0
        self._estimated = store.estimated_cost(with_those_in_flight=True)
        self._in_flight: dict[TurnAccount, float] = {}
        self._dearest: defaultdict[str | None, float] = defaultdict(float)
        self._priced = self._unpriced = 0
        for candidate in store.candidates()[1:]:
            self._count_reply(candidate.model, candidate.usage.cost_usd)

    @property
    def is_exhausted(self) -> bool:
        with self._changed:
            return self._spent() >= self._max_cost

    @property
    def is_blind(self) -> bool:
        """It is true if there is a limit, and most replies come without their usage."""
        return self._max_cost < math.inf and self._unpriced > self._priced + _UNPRICED_ALLOWED

    def reserve(self, account: "TurnAccount", model: str, likely_cost: float) -> None:
        with self._changed:
            while not self._closing.is_set():
                if self._spent() + sum(self._in_flight.values()) < self._max_cost:
                    self._in_flight[account] = cost = max(likely_cost, self._dearest[model])
                    account.reservation = self._store.add_reservation(cost) if cost else None
                    return
                self._close_if_exhausted()
                self._changed.wait(_TICK_SECONDS)
        raise Cancelled

    def settle(self, account: "TurnAccount", cost: float | None) -> None:
        with self._changed:
            reserved, reservation = self._in_flight.pop(account), account.reservation
            if cost is None:
                self._estimated += reserved
                if reservation is not None:
                    self._store.give_up_reservations([reservation])
            else:
                self._known += cost
                if reservation is not None:
                    self._store.correct_reservation(reservation, cost)
                elif cost:
                    reservation = self._store.add_reservation(cost)
                if reservation is not None and cost:
                    account.paid[reservation] = cost
            self._close_if_exhausted()
            self._changed.notify_all()

    def record_proposal(
        self, account: "TurnAccount | None", lineage: Lineage, proposal: Proposal
    ) -> int:
        """Store a reply, whose cost replaces its reservations. Returns the candidate's id."""
        with self._changed:
            cost, paid = proposal.usage.cost_usd, account.paid if account else {}
            if cost is None and paid:
                self._store.give_up_reservations(paid)
                paid = {}
            candidate_id = self._store.add_proposal(lineage, proposal, paid)
            self._known -= sum(paid.values())
            self._count_reply(proposal.model, cost)
        return candidate_id

    def _count_reply(self, model: str | None, cost: float | None) -> None:
        self._known += cost or 0.0
        self._dearest[model] = max(self._dearest[model], cost or 0.0)
        self._priced += cost is not None
        self._unpriced += cost is None

    def _spent(self) -> float:
        # A reply that came without its usage is taken to have cost at least as much as the others.
        unreported = self._known * self._unpriced / max(self._priced, 1)
        return round(self._known + max(self._estimated, unreported), 12)

    def _close_if_exhausted(self) -> None:
        if self.is_exhausted:
            self._closing.set()


class TurnAccount:
    """The `Account` of one turn, which has at most one request in flight."""

    def __init__(self, spending: Spending) -> None:
        self._spending = spending
        self.reservation: int | None = None
        self.paid: dict[int, float] = {}
        """The costs of its requests so far, by reservation."""

    def reserve(self, model: str, likely_cost: float) -> None:
        self._spending.reserve(self, model, likely_cost)

    def settle(self, cost: float | None) -> None:
        self._spending.settle(self, cost)
