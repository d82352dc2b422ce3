"""What a server takes, as learned from its answers: how many requests at once, and how often.

Both start without a limit. They know no threads and no clock, so that tests can simulate hours.
"""

import math

_LEAST_PATIENCE = 8
_MARGIN = 0.03


class Concurrency:
    """Keeps a server's queue so short that replies take at most half of their time limit."""

    def __init__(self) -> None:
        self.limit = math.inf
        self._proven_limit = 1
        self._best_speed = 0.0
        self._calm_replies = 0
        self._patience = 1
        """How many calm replies it takes to try a higher limit."""
        self._is_probing = True

    def record_reply(self, crowd: int, seconds: float, tokens: int, timeout: float) -> None:
        """`crowd` is the most requests that were in flight at once, this one included."""
        speed = (tokens + 100) / max(seconds, 1e-6)  # Reading the prompt takes time too.
        self._best_speed = max(speed, 0.99 * self._best_speed)
        was_queued = crowd > 1 and 1.5 * speed < self._best_speed
        if was_queued and seconds > timeout / 2:
            self.lower_to(int(crowd * timeout / 2 / seconds), crowd)
        elif crowd == self.limit:
            self._calm_replies += 1
            if self._calm_replies >= max(self._patience, crowd + 1):
                self._patience = 1 if self._is_probing else self._patience
                self._proven_limit = crowd
                self.limit += 1 if was_queued else max(1, crowd // 2)
                self._calm_replies, self._is_probing = 0, True

    def lower_to(self, limit: int, crowd: int) -> None:
        """`crowd` was too many. A smaller number that has worked well stays allowed."""
        if crowd <= self._proven_limit:
            self._proven_limit = 1
        if self._is_probing:
            self._patience = min(max(8, 4 * self._patience), 128)
        self.limit = min(max(limit, self._proven_limit), self.limit)
        self._calm_replies, self._is_probing = 0, False


class Rate:
    """Spaces requests by what the server accepted between one refusal and the next.

    The gap then shrinks again: slowly at first, and more slowly each time that this was refused.
    """

    def __init__(self) -> None:
        self.next_start = -math.inf
        self._first_gap = 0.0
        self._patience = _LEAST_PATIENCE
        """The gap halves within so many requests."""
        self._vain_slowdowns = 0
        self._began: float | None = None
        self._accepted = 0
        self._refused_at: float | None = None

    def record_start(self, now: float) -> None:
        if self._began is None:
            self._began = now
        if self._refused_at is not None:
            self._slow_down(self.next_start - self._began, self.next_start - self._refused_at)
            self._began, self._refused_at, self._accepted = now, None, 0
        self.next_start = now + self._gap_after(self._accepted)
        self._accepted += 1

    def record_refusal(self, started: float, now: float, pause: float) -> None:
        """A request that started before the last change of pace says nothing about the new one."""
        if self._began is not None and started >= self._began:
            self._accepted -= 1
            if self._refused_at is None:
                self._refused_at = self.next_start = now
        self.hold(now + pause)

    def hold(self, until: float) -> None:
        self.next_start = max(self.next_start, until)

    def _gap_after(self, accepted: int) -> float:
        return self._first_gap / (1 + (max(accepted, 0) / self._patience) ** 3)

    def _slow_down(self, elapsed: float, pause: float) -> None:
        if not (accepted := self._accepted):
            self._first_gap = max(self._first_gap, min(pause / 100, 1))
            return
        refused, achieved = self._gap_after(accepted - 1), (1 + _MARGIN) * elapsed / accepted
        had_sped_up = refused < (1 - _MARGIN / 2) * self._first_gap
        self._vain_slowdowns = 0 if had_sped_up else self._vain_slowdowns + 1
        if refused <= pause / 20:
            gap, self._patience = achieved, _LEAST_PATIENCE
        elif had_sped_up:
            gap = max(refused * (1 + _MARGIN), self._gap_after(accepted - 2))
            self._patience = min(32 * self._patience, 512)
        elif accepted == 1:
            gap = refused * (1 + _MARGIN * min(self._vain_slowdowns, 6) ** 2)
        else:
            gap = refused * (1 + _MARGIN)
            if self._vain_slowdowns > 2:  # Then the pace is hardly the cause.
                self._patience = _LEAST_PATIENCE // 2
        self._first_gap = min(gap, achieved)
