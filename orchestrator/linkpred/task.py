"""Link prediction as a task for evolution."""

import hashlib
from collections.abc import Sequence

from orchestrator.common.errors import require
from orchestrator.linkpred.breeding.operators import PredictorBreeder
from orchestrator.linkpred.data.network import Split, fingerprint
from orchestrator.linkpred.instructions import RANDOM_PROGRAM, instructions
from orchestrator.linkpred.protocols import present
from orchestrator.linkpred.ranking import ranks
from orchestrator.linkpred.scoring import score_split
from orchestrator.linkpred.settings import ProtocolName
from orchestrator.sandbox import Sandbox, Session
from orchestrator.tasks.base import Breeder, CaseResult, Evaluation


class LinkPrediction:
    """A program's score is its mean AUC over `splits`."""

    name = "link-prediction"
    initial_program = RANDOM_PROGRAM
    modules: tuple[str, ...] = ()
    breeder: Breeder | None = PredictorBreeder()

    def __init__(self, splits: Sequence[Split], protocol: ProtocolName = "strict") -> None:
        require(splits, "link prediction needs at least one split")
        self._shown = [present(split, protocol) for split in splits]
        self.instructions = instructions(protocol, [len(split.links) for split in splits])
        digest = hashlib.sha256(protocol.encode())
        for split in self._shown:
            digest.update(fingerprint(split.node_count, split.links, split.pairs, split.labels))
        self.digest = digest.hexdigest()

    def evaluate(self, source: str, sandbox: Sandbox, *, early_exit: bool = True) -> Evaluation:
        """Score `source` on every split, the smallest first, each in a process of its own."""
        cheapest_first = sorted(self._shown, key=lambda split: len(split.links))
        with sandbox.session(source) as session:
            results = (_run_case(source, split, session) for split in cheapest_first)
            return Evaluation.of(results, early_exit=early_exit)


def _run_case(source: str, shown: Split, session: Session) -> CaseResult:
    scored = score_split(source, shown, session, "published")  # It is shuffled already.
    behaviour = "" if scored.scores is None else fingerprint(ranks(scored.scores)).hex()
    return CaseResult(
        shown.name,
        scored.status,
        scored.auc,
        scored.seconds,
        scored.message,
        behaviour,
        {"features": scored.features} if scored.features else {},
    )
