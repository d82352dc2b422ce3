"""Measures the top of the list: how many of a method's best absent pairs are hidden links."""

from orchestrator.linkpred import ranking
from orchestrator.linkpred.analysis.benchmark.settings import BenchmarkSettings
from orchestrator.linkpred.data.network import Split
from orchestrator.linkpred.prediction.scorer import candidate_count
from orchestrator.linkpred.protocols import present
from orchestrator.linkpred.scoring import Scored, score_pairs
from orchestrator.sandbox import Session
from sandbox_image.predictors.graph import Graph
from sandbox_image.predictors.top.candidates import Candidates


def precision_at_top(
    source: str, split: Split, session: Session, settings: BenchmarkSettings
) -> tuple[Scored, float | None]:
    """Score the pairs that `predict --top` would. The precision is None if the program fails."""
    shown, top = present(split, settings.protocol), settings.top or 1
    count = settings.candidates or candidate_count(len(shown.links), top)
    pairs = Candidates(Graph(shown.node_count, shown.links)).choose(count)
    scored = score_pairs(source, shown.node_count, shown.links, pairs, session)
    if scored.scores is None:
        return scored, None
    is_hidden = Graph(shown.node_count, shown.pairs[shown.labels]).has_links(pairs)
    return scored, ranking.precision_at(top, scored.scores, is_hidden)
