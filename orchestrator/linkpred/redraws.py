"""New splits in the image of the training splits: public ones to race on, secret ones to judge."""

from collections.abc import Generator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from math import ceil

from orchestrator.common.errors import InputError, SandboxError
from orchestrator.linkpred.data.network import Split
from orchestrator.linkpred.data.splits import make_split
from orchestrator.linkpred.data.synthetic import Synthetic
from orchestrator.linkpred.programs import load_program
from orchestrator.linkpred.protocols import present
from orchestrator.linkpred.scoring import score_case
from orchestrator.linkpred.settings import ProtocolName
from orchestrator.linkpred.suspicion import CHANCE, REFERENCE, suspicion
from orchestrator.sandbox import Sandbox, Status
from orchestrator.tasks.base import Evaluation, Results

# A mean over this many splits is steady enough, however few networks they come from.
_ENOUGH_SPLITS = 48
_MOST_DRAWS, _FEWEST_SECRET_DRAWS = 8, 3
_FIRST_ROUND = 1000  # Past any `repeats`, so that no round is a training or a validation split.


class Redraws:
    """A draw has one new split for each training split, under its name, and the smallest first."""

    def __init__(
        self, splits: Sequence[Split], recipes: Mapping[str, Synthetic], protocol: ProtocolName
    ) -> None:
        self.splits = sorted(splits, key=lambda split: len(split.links))
        self.enough = min(ceil(_ENOUGH_SPLITS / len(splits)), _MOST_DRAWS)
        self.recipes, self._protocol = recipes, protocol

    def draw(self, seed: int, number: int) -> list[Split]:
        """A network that has a recipe is drawn anew too, so that knowing the old one is no help."""
        drawn = []
        for place, old in enumerate(self.splits):
            repeat, recipe = number * len(self.splits) + place, self.recipes.get(old.network)
            network = recipe.generate(seed, repeat) if recipe else old.whole_network()
            share = int(old.labels.sum()) / len(network.links)
            with suppress(InputError):  # A split file's network may be too dense to split again.
                new = make_split(network, share, seed=seed, repeat=repeat)
                drawn.append(present(replace(new, name=old.name), self._protocol))
        return drawn


class PublicRounds:
    """The `Rounds` of link prediction. They follow from `split_seed`, as the training splits do."""

    def __init__(self, redraws: Redraws, seed: int) -> None:
        self._count = redraws.enough - 1  # The training splits are the first round.
        self._round = cache(lambda number: redraws.draw(seed, _FIRST_ROUND + number))

    def play(self, source: str, sandbox: Sandbox) -> Generator[list[float], None, None]:
        if not self._count or not self._round(0):
            return
        with sandbox.session(source) as session:
            for number in range(self._count):
                session.restart_clock()
                cases = (score_case(source, split, session) for split in self._round(number))
                result = Evaluation.of(cases, early_exit=False)
                if result.status is Status.SANDBOX_ERROR:
                    raise SandboxError(result.message)
                yield [CHANCE if case.score is None else case.score for case in result.cases]


class SecretSplits:
    """The `Holdout` of link prediction."""

    chance: float | None = CHANCE

    def __init__(self, redraws: Redraws, draws: int | None) -> None:
        self._redraws = redraws
        self.draws = draws or max(redraws.enough, _FEWEST_SECRET_DRAWS)
        self.description = f"{self.draws * len(redraws.splits):,} secret splits"
        self.references: Mapping[str, str] = {REFERENCE: load_program(REFERENCE)}

    def score(self, source: str, sandbox: Sandbox, secret: int, draw: int) -> Evaluation:
        if not (splits := self._redraws.draw(secret, draw)):
            return Evaluation(Status.ERROR, None, "no network can be split again", ())
        with sandbox.session(source) as session:
            cases = (score_case(source, split, session) for split in splits)
            return Evaluation.of(cases, early_exit=False)

    def suspicion(self, program: Results, others: Mapping[str, Results]) -> str:
        return suspicion(
            self._redraws.splits, self._redraws.recipes, program, others.get(REFERENCE)
        )
