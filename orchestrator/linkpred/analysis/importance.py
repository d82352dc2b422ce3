"""Permutation importance: the AUC that a learner loses when one of its features is shuffled."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from statistics import fmean
from typing import Any

import numpy as np

from orchestrator.common.errors import ProgramError, require
from orchestrator.linkpred import ranking
from orchestrator.linkpred.analysis.delong import CONFIDENCE, Change
from orchestrator.linkpred.analysis.parallel import for_each_split
from orchestrator.linkpred.data.network import Split
from orchestrator.linkpred.protocols import present
from orchestrator.linkpred.scoring import answer_limit, input_files, read_scores
from orchestrator.linkpred.settings import ProtocolName
from orchestrator.sandbox import Job, Sandbox, Status

_SHUFFLES = 5
_MOST_PAIRS = 2000
_MOST_FEATURES = 300
_LONGEST_NAME = 100


@dataclass(frozen=True)
class Importance:
    auc: float
    features: dict[str, Change]
    """What shuffling each feature does, the greatest loss first."""

    def to_json(self) -> dict[str, Any]:
        features = [
            {"name": name, "importance": change.before - change.after, "margin": change.margin}
            for name, change in self.features.items()
        ]
        return {"auc": self.auc, "confidence": CONFIDENCE, "features": features}


def feature_importance(
    source: str,
    splits: Sequence[Split],
    sandbox: Sandbox,
    protocol: ProtocolName = "strict",
    on_progress: Callable[[str], object] = lambda _: None,
) -> Importance:
    """Measure a program that has `fit(node_count, links)`. Only scores leave the sandbox."""
    require(
        "fit" in source,
        "the program has no named features: it lacks fit(node_count, links). "
        "stacked, ae-gemini, ae-qwen and default have them",
    )
    results = for_each_split(partial(_measure, source, protocol), splits, sandbox, on_progress)
    names = dict.fromkeys(name for result in results for name in result.features)
    means = {
        name: Change.mean([one.features.get(name, Change(one.auc, one.auc, 0)) for one in results])
        for name in names
    }
    ranked = sorted(means.items(), key=lambda item: item[1].size)
    return Importance(fmean(result.auc for result in results), dict(ranked))


def _measure(source: str, protocol: ProtocolName, split: Split, sandbox: Sandbox) -> Importance:
    shown = _sampled(present(split, protocol))
    job = Job(
        source,
        files=input_files(shown.links, shown.pairs),
        harness="linkpred_importance",
        argument={"node_count": shown.node_count, "shuffles": _SHUFFLES},
        answer_limit=answer_limit(len(shown.pairs) * (1 + _MOST_FEATURES * _SHUFFLES)),
    )
    with sandbox.session(source) as session:
        execution = session.run(job)
    names = _checked_names(execution.answer) if execution.status is Status.OK else []
    scored = read_scores(execution, len(shown.pairs) * (1 + len(names) * _SHUFFLES))
    rows = scored.required_scores(split.name).reshape(-1, len(shown.pairs))
    shuffles = rows[1:].reshape(len(names), _SHUFFLES, -1)
    changes = [Change.between(rows[0], list(afters), shown.labels) for afters in shuffles]
    return Importance(ranking.auc(rows[0], shown.labels), dict(zip(names, changes, strict=True)))


def _sampled(split: Split) -> Split:
    """Every pair is scored hundreds of times, so only the first of each class are kept."""
    place_in_class = np.where(split.labels, np.cumsum(split.labels), np.cumsum(~split.labels))
    kept = place_in_class <= _MOST_PAIRS // 2
    return replace(split, pairs=split.pairs[kept], labels=split.labels[kept])


def _checked_names(answer: object) -> list[str]:
    names = answer.get("names") if isinstance(answer, dict) else None
    if (
        isinstance(names, list)
        and all(isinstance(name, str) and len(name) <= _LONGEST_NAME for name in names)
        and 0 < len(set(names)) == len(names) <= _MOST_FEATURES
    ):
        return names
    raise ProgramError(
        f"the method must have 1 to {_MOST_FEATURES} features, "
        f"with distinct names of at most {_LONGEST_NAME} characters"
    )
