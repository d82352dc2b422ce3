"""The likeliest missing links of a user's network, or scores for pairs of their choice."""

import os
from collections.abc import Callable, Hashable
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import structlog

from orchestrator.common.errors import require
from orchestrator.linkpred.candidates import Candidates
from orchestrator.linkpred.data.graphs import numbered_rows, open_network
from orchestrator.linkpred.data.network import Network, Pairs, pair_keys
from orchestrator.linkpred.data.readers import LabelledNetwork, read_pairs
from orchestrator.linkpred.data.readers.pairs import AskedPairs, find_pairs
from orchestrator.linkpred.programs import load_program
from orchestrator.linkpred.ranking import Scores
from orchestrator.linkpred.scoring import score_pairs
from orchestrator.sandbox import Limits, Sandbox, SandboxSettings
from orchestrator.telemetry.logs import ensure_logging

_TOP = 20
_CANDIDATES = 200_000
_CANDIDATES_PER_ANSWER = 10
_MOST_CANDIDATES = 10_000_000
_BYTES_PER_LINK = 4096
log = structlog.get_logger()

OnNote = Callable[[str], object]


class PredictedLink(NamedTuple):
    source: Hashable
    target: Hashable
    score: float
    """The higher it is, the likelier a link. It is a rank, not a probability."""


def predict_links(
    graph: Any,
    *,
    top: int | None = None,
    pairs: Any = None,
    method: str | os.PathLike[str] = "default",
    candidates: int | None = None,
    sandbox: Sandbox | None = None,
) -> list[PredictedLink]:
    """Return the `top` likeliest missing links (20 by default), or score `pairs` in order.

    `graph` is a networkx graph, an array or list with a row for each link, or a file's path.
    `pairs` is such an array, list or path. `method` is a built-in's name or a program's path, and
    runs in `sandbox`, or in a new one. `candidates` is how many absent pairs are scored for `top`.
    Raises `InputError`, `ProgramError` if the method fails, and `SandboxError`.
    """
    ensure_logging()
    source = load_program(method)
    request = PredictionRequest(open_network(graph), top, pairs, candidates, log.info)
    limits = with_memory_for(Limits(), request.network)
    with nullcontext(sandbox) if sandbox else Sandbox(limits, SandboxSettings(warm=0)) as box:
        return request.answer(source, box)


def with_memory_for(limits: Limits, network: Network) -> Limits:
    """Return `limits`, with the default memory raised to what the default method may need."""
    if limits.memory != Limits.memory:
        return limits
    return replace(limits, memory=max(limits.memory_bytes, _BYTES_PER_LINK * len(network.links)))


class PredictionRequest:
    """It holds the pairs to score. Bad input is refused here, before a sandbox is started."""

    def __init__(
        self,
        labelled: LabelledNetwork,
        top: int | None,
        pairs: Any,
        candidates: int | None,
        on_note: OnNote,
        encoding: str | None = None,
    ) -> None:
        self.network, self._labelled, self._on_note = labelled.network, labelled, on_note
        require(
            pairs is None or (top is None and candidates is None),
            "pairs are scored as given, and cannot go with top or candidates",
        )
        on_note(labelled.summary)
        self.notes = list(labelled.notes)
        """What was dropped or assumed, and which pairs are scored."""
        require(len(self.network.links) > 1, f"{self.network.name} has one link: too few to go by")
        self._top = _TOP if top is None else top
        self._asked = None if pairs is None else self._find(pairs, encoding)
        self._pairs = self._asked.nodes if self._asked else self._choose(candidates)

    def answer(self, source: str, sandbox: Sandbox) -> list[PredictedLink]:
        scores = self._score(source, sandbox)
        if self._asked:
            rows = zip(self._asked.written, scores.tolist(), strict=True)
            return [PredictedLink(*pair, score) for pair, score in rows]
        best, labels = np.argsort(-scores, kind="stable")[: self._top], self._labelled.labels
        return [
            PredictedLink(labels[u], labels[v], score)
            for (u, v), score in zip(self._pairs[best].tolist(), scores[best].tolist(), strict=True)
        ]

    def _find(self, pairs: Any, encoding: str | None) -> AskedPairs:
        if isinstance(pairs, str | os.PathLike):
            asked = read_pairs(Path(pairs), self._labelled, encoding)
        else:
            asked = find_pairs(numbered_rows(pairs), self._labelled, "row")
        for note in asked.notes:
            self._note(note)
        if linked := np.isin(self._keys(asked.nodes), self._keys(self.network.links)).sum():
            self._note(f"already linked: {linked:,} of the {len(asked.nodes):,} pairs")
        return asked

    def _choose(self, count: int | None) -> Pairs:
        require(1 <= self._top <= _MOST_CANDIDATES, f"top must be from 1 to {_MOST_CANDIDATES:,}")
        if count is None:
            count = max(
                _CANDIDATES, len(self.network.links) // 2, _CANDIDATES_PER_ANSWER * self._top
            )
            count = min(count, _MOST_CANDIDATES)
        require(
            self._top <= count <= _MOST_CANDIDATES,
            f"candidates must be from top ({self._top:,}) to {_MOST_CANDIDATES:,}",
        )
        absent = Candidates(self.network, self._labelled.first_kind)
        require(absent.total, f"{self.network.name} is complete: no link can be missing")
        self._note(
            f"scoring all {absent.total:,} absent pairs"
            if absent.total <= count
            else f"scoring {count:,} of the {absent.total:,} absent pairs: those most often joined "
            "by short random walks, and those between hubs (see --candidates)"
        )
        return absent.choose(count)

    def _score(self, source: str, sandbox: Sandbox) -> Scores:
        """Each distinct pair is asked about once, so that (u, v) and (v, u) get one score."""
        network = self.network
        keys, places = np.unique(self._keys(self._pairs), return_inverse=True)
        distinct = np.column_stack(np.divmod(keys, network.node_count))
        with sandbox.session(source) as session:
            scored = score_pairs(source, network.node_count, network.links, distinct, session)
        return scored.required_scores(network.name)[places]

    def _note(self, note: str) -> None:
        self.notes.append(note)
        self._on_note(note)

    def _keys(self, pairs: Pairs) -> Pairs:
        return pair_keys(pairs, self.network.node_count)
