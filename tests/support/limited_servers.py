"""Values for `ModelServer.otherwise` that put a queue or a quota before `answer`."""

import math
import threading
import time
from collections import deque
from functools import partial
from types import SimpleNamespace

from tests.support.model_server import Fail


class Slots:
    """Serves `count` requests at a time, in order. The others queue, as they do in Ollama.

    A `deaf` server does not notice that a request was closed, and works on it to the end.
    """

    def __init__(self, count, seconds, answer, deaf=False):
        self._count, self._seconds, self._answer, self._deaf = count, seconds, answer, deaf
        self._queue = []

    def __call__(self, call):
        return SimpleNamespace(send=partial(self._serve, call))

    def _serve(self, call, handler, wire):
        self._queue.append(call.number)
        try:
            end = math.inf
            while time.monotonic() < end:
                if end == math.inf and call.number in self._queue[: self._count]:
                    end = time.monotonic() + self._seconds
                dropped = not self._deaf and handler.is_abandoned()
                if dropped or handler.server.closing.wait(0.003):
                    return
        finally:
            self._queue.remove(call.number)
        if not handler.is_abandoned():
            self._answer(call).send(handler, wire)


class Quota:
    """Accepts `count` requests in any `seconds`. `tells` turns the true wait into the one named."""

    def __init__(self, count, seconds, answer, tells=lambda wait: round(wait + 0.0005, 3)):
        self._seconds, self._answer, self._tells = seconds, answer, tells
        self._accepted = deque([-math.inf] * count, count)
        self._lock = threading.Lock()

    def __call__(self, call):
        with self._lock:
            if (wait := self._accepted[0] + self._seconds - time.monotonic()) > 0:
                return Fail(429, "quota exceeded", delay=self._tells(wait))
            self._accepted.append(time.monotonic())
        return self._answer(call)
