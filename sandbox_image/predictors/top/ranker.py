"""What `default` ranks with when it is asked for the best of all absent pairs.

Telling links from random pairs is easy, and says little about the top of the list. So this
practises on the pairs that are really in question: the candidates of a graph with links hidden.
"""

from collections.abc import Callable
from importlib import resources
from math import ceil
from typing import Self

import numpy as np
from scipy.special import expit
from sklearn.ensemble import HistGradientBoostingClassifier

from sandbox_image.predictors import pair_features
from sandbox_image.predictors.graph import Floats, Graph, Pairs, as_pairs
from sandbox_image.predictors.model import Columns, Model, as_matrix
from sandbox_image.predictors.prior import Prior, Summary, summarise
from sandbox_image.predictors.top.candidates import Candidates
from sandbox_image.predictors.top.features import all_columns, near_columns
from sandbox_image.predictors.training import Labels, hide_links

HIDDEN_SHARE = 0.1
TRAINING_LINKS = 4_000
"""No further round of practice begins once this many links have been hidden."""
KEPT_SHARE = 0.3
"""Only this share of the absent candidates is learned from. The missing links are among them, and
one that was shown as absent in every round would be learned by heart."""
LARGE = 100_000
"""A network with more links teaches enough by itself, and gets only the cheapest features."""
PRIOR_FILE = resources.files("sandbox_image.predictors.top") / "prior.npz"

Features = Callable[[Graph, Pairs], Columns]


class TopPrior(Prior):
    """It is the one neural network that `benchmarks/train_top_prior.py` has trained."""

    @classmethod
    def load(cls) -> Self:
        with PRIOR_FILE.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
            layers = [arrays[name][0].astype(np.float32) for name in arrays if "layer" in name]
            return cls(arrays["names"].tolist(), arrays["means"], arrays["spreads"], [layers])

    def log_odds(self, columns: Columns, summary: Summary) -> Floats:
        """Compute in single precision, which is much faster on so many pairs."""
        *hidden, last = self.members[0]
        values = self._inputs(columns, summary)
        for layer in hidden:
            values = values @ layer[:-1]
            values += layer[-1]
            np.maximum(values, 0, out=values)
        log_odds: Floats = (values @ last[:-1, 0] + last[-1, 0]).astype(float)
        return log_odds


def predict(node_count: int, links: Pairs, pairs: Pairs) -> Floats:
    """Return a score for each pair; the higher, the likelier a link."""
    graph = Graph(node_count, links)
    features = near_columns if len(graph.links) > LARGE else all_columns
    if len(graph.links) < 2 or not graph.absent_count:
        return pair_features.resource_allocation(graph, as_pairs(pairs))
    columns, labels = practise(graph, features)
    voters: list[tuple[float, Callable[[Columns], Floats]]] = []
    can_learn = labels.any() and not labels.all()
    if can_learn:
        trees = _trees(len(labels)).fit(as_matrix(columns), labels)
        voters.append((0.7, lambda asked: trees.decision_function(as_matrix(asked))))
    if features is all_columns:
        summary, prior = summarise(graph), TopPrior.load()
        voters.append((0.5, lambda asked: prior.log_odds(asked, summary)))
        if can_learn:
            tuned = prior.trained(columns, summary, labels, rates=(1.5e-3, 1e-3, 3e-4))
            voters.append((1, lambda asked: tuned.log_odds(asked, summary)))
    if not voters:
        return pair_features.resource_allocation(graph, as_pairs(pairs))

    def score(asked: Columns) -> Floats:
        log_odds = sum(weight * vote(asked) for weight, vote in voters)
        scores: Floats = expit(log_odds / sum(weight for weight, _ in voters))
        return scores

    return Model(lambda asked: features(graph, asked), score).predict(pairs)


def practise(graph: Graph, features: Features) -> tuple[Columns, Labels]:
    """Hide some links at a time, and return the candidates' features and which were hidden."""
    rng, link_count = np.random.default_rng(0), len(graph.links)
    rounds = ceil(min(link_count, TRAINING_LINKS) / max(1, round(HIDDEN_SHARE * link_count)))
    count = int(np.clip(4 * link_count, 4_000, 200_000))
    parts, labels = [], []
    for rest, _ in hide_links(graph, rng, HIDDEN_SHARE, rounds):
        pairs = pairs_in_question(rest, count, rng)
        pairs = pairs[graph.has_links(pairs) | (rng.random(len(pairs)) < KEPT_SHARE)]
        if len(pairs):
            parts.append(features(rest, pairs))
            labels.append(graph.has_links(pairs))
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    return columns, np.concatenate(labels)


def pairs_in_question(graph: Graph, count: int, rng: np.random.Generator) -> Pairs:
    """Return candidates and some random pairs. Hidden links get in only as any pair does."""
    return np.concatenate([Candidates(graph).choose(count), graph.absent_pairs(count // 8, rng)])


def _trees(examples: int) -> HistGradientBoostingClassifier:
    return HistGradientBoostingClassifier(
        max_iter=60,
        max_leaf_nodes=int(np.clip(examples // 3000, 10, 24)),
        max_features=0.2,
        max_bins=63,
        l2_regularization=10,
        min_samples_leaf=40,
        early_stopping=False,
        random_state=0,
    )
