"""Link prediction as a task for evolution."""

import hashlib
from collections.abc import Mapping, Sequence

import numpy as np
import structlog

from orchestrator.common.errors import require
from orchestrator.linkpred.breeding.operators import PredictorBreeder
from orchestrator.linkpred.data.datasets import recipes_for, splits_for
from orchestrator.linkpred.data.network import Split, fingerprint, pair_keys
from orchestrator.linkpred.data.synthetic import Synthetic
from orchestrator.linkpred.instructions import RANDOM_PROGRAM, instructions
from orchestrator.linkpred.protocols import present
from orchestrator.linkpred.redraws import PublicRounds, Redraws, SecretSplits
from orchestrator.linkpred.scoring import score_case
from orchestrator.linkpred.settings import LinkPredictionSettings, ProtocolName
from orchestrator.sandbox import Sandbox
from orchestrator.tasks.base import Breeder, Evaluation, Holdout, Rounds

log = structlog.get_logger()


class LinkPrediction:
    """A program's score is its mean AUC over `splits`."""

    name = "link-prediction"
    initial_program = RANDOM_PROGRAM
    modules: tuple[str, ...] = ()
    breeder: Breeder | None = PredictorBreeder()

    def __init__(
        self,
        splits: Sequence[Split],
        protocol: ProtocolName = "strict",
        recipes: Mapping[str, Synthetic] | None = None,
        split_seed: int = 0,
        holdout_splits: int | None = None,
    ) -> None:
        require(splits, "link prediction needs at least one split")
        self._splits = splits
        self._shown = [present(split, protocol) for split in splits]
        self.instructions = instructions(protocol, [len(split.links) for split in splits])
        digest = hashlib.sha256(protocol.encode())
        for split in self._shown:
            digest.update(split.digest())
        self.digest = digest.hexdigest()
        redraws = Redraws(splits, recipes or {}, protocol)
        self.rounds: Rounds | None = PublicRounds(redraws, split_seed)
        self.holdout: Holdout | None = (
            None if holdout_splits == 0 else SecretSplits(redraws, holdout_splits)
        )

    @classmethod
    def of(cls, settings: LinkPredictionSettings) -> "LinkPrediction":
        splits, recipes = splits_for(settings), recipes_for(settings)
        return cls(splits, settings.protocol, recipes, settings.split_seed, settings.holdout_splits)

    def evaluate(self, source: str, sandbox: Sandbox, *, early_exit: bool = True) -> Evaluation:
        """Score `source` on every split, the smallest first, each in a process of its own."""
        cheapest_first = sorted(self._shown, key=lambda split: len(split.links))
        with sandbox.session(source) as session:
            results = (score_case(source, split, session) for split in cheapest_first)
            return Evaluation.of(results, early_exit=early_exit)

    def warn_of_overlap(self, validation: "LinkPrediction") -> None:
        """Validation shows nothing new where it repeats a training split or network."""
        for identify, what in ((Split.digest, "splits"), (_network_id, "networks")):
            trained = set(map(identify, self._splits))
            if shared := [it.name for it in validation._splits if identify(it) in trained]:
                log.warning(
                    f"{len(shared)} of the {len(validation._splits)} validation splits are not "
                    f"unseen, as they repeat training {what}: {', '.join(shared):.500}"
                )
                return


def _network_id(split: Split) -> bytes:
    return fingerprint(np.sort(pair_keys(split.whole_network().links, split.node_count)))
