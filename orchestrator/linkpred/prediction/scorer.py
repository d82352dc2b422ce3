"""Has a method score pairs in a sandbox, and chooses the pairs that are worth it."""

import os
from dataclasses import dataclass, replace

import numpy as np

from orchestrator.linkpred.data.network import Network, Pairs, pair_keys
from orchestrator.linkpred.prediction.settings import MOST_CANDIDATES
from orchestrator.linkpred.programs import library_source, load_program
from orchestrator.linkpred.ranking import Scores
from orchestrator.linkpred.scoring import score_pairs
from orchestrator.sandbox import Limits, Sandbox

_CANDIDATES = 200_000
_CANDIDATES_PER_ANSWER = 10
_BYTES_PER_LINK = 4096


@dataclass(frozen=True)
class Scorer:
    """It runs the program `source` in `sandbox`, once for each call."""

    source: str
    sandbox: Sandbox

    def __call__(self, network: Network, pairs: Pairs) -> Scores:
        """Ask about each distinct pair once, so that (u, v) and (v, u) get one score."""
        keys, places = np.unique(pair_keys(pairs, network.node_count), return_inverse=True)
        distinct = np.column_stack(np.divmod(keys, network.node_count))
        with self.sandbox.session(self.source) as session:
            scored = score_pairs(self.source, network.node_count, network.links, distinct, session)
        return scored.required_scores(network.name)[places]


def load_ranker(method: str | os.PathLike[str]) -> str:
    """Return the program with which `method` finds the best of all absent pairs."""
    return library_source("top/ranker") if method == "default" else load_program(method)


def candidate_count(link_count: int, answers: int) -> int:
    """Return how many absent pairs are scored for so many answers, unless the user says."""
    count = max(_CANDIDATES, link_count // 2, _CANDIDATES_PER_ANSWER * answers)
    return min(count, MOST_CANDIDATES)


def with_memory_for(limits: Limits, network: Network) -> Limits:
    """Return `limits`, with the default memory raised to what the default method may need."""
    if limits.memory != Limits.memory:
        return limits
    return replace(limits, memory=max(limits.memory_bytes, _BYTES_PER_LINK * len(network.links)))
