"""Measures a method on the user's own network, by hiding links and looking for them again."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import sqrt
from statistics import NormalDist, fmean

import numpy as np

from orchestrator.common.errors import require
from orchestrator.linkpred import ranking
from orchestrator.linkpred.data.network import Network, Pairs, pair_keys
from orchestrator.linkpred.prediction.calibration import Calibration, Standings
from orchestrator.linkpred.prediction.results import Accuracy, Estimate, Reliability
from orchestrator.linkpred.prediction.scorer import Scorer
from orchestrator.linkpred.ranking import Labels, Scores
from sandbox_image.predictors import pair_features
from sandbox_image.predictors.graph import Graph, ratio
from sandbox_image.predictors.top.candidates import Candidates
from sandbox_image.predictors.training import hide_links

HIDDEN_SHARE, CONFIDENCE = 0.1, 0.95
_FEWEST_LINKS = 20
_RANDOM_PAIRS = 10_000
_STANDARD_ERRORS = NormalDist().inv_cdf((1 + CONFIDENCE) / 2)


@dataclass(frozen=True, eq=False)
class Yardstick:
    """These pairs are scored to tell where any score stands: candidates, then random pairs."""

    candidates: Pairs
    random: Pairs
    total: int

    @classmethod
    def of(cls, absent: Candidates, count: int) -> "Yardstick":
        random = absent.at_random(_RANDOM_PAIRS, np.random.default_rng(1))
        return cls(absent.choose(count), random, absent.total)

    @property
    def pairs(self) -> Pairs:
        return np.concatenate([self.candidates, self.random])

    def standings(self, scores: Scores, counts: Labels | None = None) -> Standings:
        """Take the scores of `pairs`, of which only those marked in `counts` are absent."""
        pairs = self.pairs
        counts = np.ones(len(pairs), dtype=bool) if counts is None else counts
        is_candidate = np.arange(len(pairs)) < len(self.candidates)
        keys = pair_keys(pairs, int(pairs.max()) + 1)
        is_other = ~np.isin(keys, keys[is_candidate])
        return Standings(scores[counts & is_candidate], scores[counts & is_other], self.total)


@dataclass(frozen=True)
class _Trial:
    auc: float
    auc_variance: float
    precision: float


def require_enough_links(network: Network) -> None:
    """Refuse a network that is too small to hide links from. Call this before any work."""
    require(
        len(network.links) >= _FEWEST_LINKS,
        f"check needs at least {_FEWEST_LINKS} links to hide some, "
        f"but {network.name} has {len(network.links)}",
    )


def run_trials(
    network: Network,
    first_kind: int | None,
    score: Scorer,
    *,
    top: int,
    candidates: int,
    missing: float,
    on_progress: Callable[[str], object],
) -> tuple[Reliability, Calibration]:
    """Hide a tenth of the links, several times over, and see where the method ranks them."""
    whole, rng = Graph(network.node_count, network.links), np.random.default_rng(0)
    link_count, total = len(whole.links), Candidates(whole, first_kind).total
    rounds = 10 if link_count < 200 else 3 if link_count <= 100_000 else 1
    own, simple, ranks = [], [], []
    for number, (rest, hidden) in enumerate(hide_links(whole, rng, HIDDEN_SHARE, rounds), start=1):
        on_progress(f"checking: trial {number} of {rounds}")
        yardstick = Yardstick.of(Candidates(rest, first_kind), candidates)
        pairs = np.concatenate([yardstick.pairs, hidden])
        is_hidden, top = whole.has_links(pairs), min(top, len(yardstick.candidates))
        scores = score(replace(network, links=rest.links), pairs)
        own.append(_judge(scores, is_hidden, yardstick, top))
        simple.append(_judge(_simple_index(rest, pairs, first_kind), is_hidden, yardstick, top))
        standings = replace(yardstick, total=total).standings(
            scores[: -len(hidden)], ~is_hidden[: -len(hidden)]
        )
        ranks.append(rng.uniform(*standings.of(scores[-len(hidden) :])))
    index_name = "resource allocation" if first_kind is None else "paths of three steps"
    by_chance = len(hidden) / (total + len(hidden))
    reliability = Reliability(
        trials=rounds,
        hidden_links=len(hidden),
        top=top,
        confidence=CONFIDENCE,
        missing=missing,
        method=_accuracy("this method", own, top),
        index=_accuracy(index_name, simple, top),
        chance=Accuracy("chance", Estimate(0.5, 0.5, 0.5), Estimate(*[by_chance] * 3)),
    )
    return reliability, Calibration(np.concatenate(ranks), total)


def most_missing(reliability: Reliability) -> float:
    """Return the largest share of missing links that fits the trials' precision.

    Missing links rank as hidden ones do, so they would have taken their places at the top.
    """
    precision = reliability.method.precision.low
    return HIDDEN_SHARE * (1 - precision) / (precision + HIDDEN_SHARE * (1 - precision))


def _simple_index(graph: Graph, pairs: Pairs, first_kind: int | None) -> Scores:
    """Nodes of different kinds share no neighbour, so there the index counts longer paths."""
    if first_kind is None:
        return pair_features.resource_allocation(graph, pairs).astype(float)
    weights = np.sqrt(ratio(1, graph.degrees))
    return pair_features.paths_of_length_3(graph, pairs, weights).astype(float)


def _judge(scores: Scores, is_hidden: Labels, yardstick: Yardstick, top: int) -> _Trial:
    """The scores are those of the candidates, the random pairs and the hidden links, in turn."""
    chosen = len(yardstick.candidates)
    precision = ranking.precision_at(top, scores[:chosen], is_hidden[:chosen])
    counts = np.arange(len(scores)) >= chosen + len(yardstick.random)
    counts[chosen:] |= ~is_hidden[chosen:]
    scores, labels = scores[counts], is_hidden[counts]
    placements = ranking.placements(scores, labels)
    variance = sum(part.var() / len(part) for part in (placements[labels], placements[~labels]))
    return _Trial(ranking.auc(scores, labels), variance, precision)


def _accuracy(name: str, trials: list[_Trial], top: int) -> Accuracy:
    """The AUC's interval is DeLong's, and the precision's is Wilson's."""
    auc = fmean(trial.auc for trial in trials)
    margin = _STANDARD_ERRORS * sqrt(sum(trial.auc_variance for trial in trials)) / len(trials)
    share, pull = fmean(it.precision for it in trials), _STANDARD_ERRORS**2 / (top * len(trials))
    centre = (share + pull / 2) / (1 + pull)
    reach = sqrt(pull * share * (1 - share) + pull**2 / 4) / (1 + pull)
    return Accuracy(
        name,
        Estimate(auc, max(auc - margin, 0), min(auc + margin, 1)),
        Estimate(share, max(centre - reach, 0), min(centre + reach, 1)),
    )
