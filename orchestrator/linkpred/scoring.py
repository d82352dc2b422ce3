"""Asks a sandboxed program for scores, and judges them out here, where the labels are."""

import io
from dataclasses import dataclass, replace

import numpy as np

from orchestrator.common.errors import ProgramError, SandboxError
from orchestrator.linkpred import ranking
from orchestrator.linkpred.data.network import Pairs, Split, fingerprint
from orchestrator.linkpred.protocols import present
from orchestrator.linkpred.settings import ProtocolName
from orchestrator.sandbox import Execution, Job, Session, Status
from orchestrator.tasks.base import CaseResult
from sandbox_image.harnesses import InvalidOutputError
from sandbox_image.harnesses import linkpred as harness

_ANSWER_BYTES_PER_SCORE = 11
_ROOM_FOR_A_COMPLAINT = 64 * 1024
_MOST_FEATURES = 1_000_000


@dataclass(frozen=True, eq=False)
class Scored:
    """A program's result on some pairs. Scores and measures are None unless the status is `ok`."""

    status: Status
    message: str
    seconds: float
    cpu_seconds: float
    peak_memory_bytes: int
    scores: ranking.Scores | None = None
    """One for each pair, in the order in which the program got them."""
    features: int | None = None
    """How many features it gave scikit-learn, by its own account."""
    auc: float | None = None
    average_precision: float | None = None

    def required_scores(self, name: str) -> ranking.Scores:
        """The scores, for work that cannot go on without them. `name` says of what."""
        if self.scores is None:
            if self.status is Status.SANDBOX_ERROR:
                raise SandboxError(self.message)
            cause = self.message.rpartition("NetworkTooLargeError: ")[2]  # It needs no traceback.
            raise ProgramError(f"the program failed on {name} ({self.status}): {cause}")
        return self.scores


def score_split(
    source: str, split: Split, session: Session, protocol: ProtocolName = "strict"
) -> Scored:
    """Run `source` on one split, in a process of its own, and measure its ranking."""
    shown = present(split, protocol)
    scored = score_pairs(source, shown.node_count, shown.links, shown.pairs, session)
    if scored.scores is None:
        return scored
    return replace(
        scored,
        auc=ranking.auc(scored.scores, shown.labels),
        average_precision=ranking.average_precision(scored.scores, shown.labels),
    )


def score_case(source: str, shown: Split, session: Session) -> CaseResult:
    """`score_split` as one case of a task, for a split that is shuffled already."""
    scored = score_split(source, shown, session, "published")
    behaviour = "" if scored.scores is None else fingerprint(ranking.ranks(scored.scores)).hex()
    figures = {"features": scored.features} if scored.features else {}
    return CaseResult(
        shown.name, scored.status, scored.auc, scored.seconds, scored.message, behaviour, figures
    )


def score_pairs(
    source: str, node_count: int, links: Pairs, pairs: Pairs, session: Session
) -> Scored:
    """Run `source` on exactly these links and pairs. Nothing else enters the sandbox."""
    job = Job(
        source,
        files=input_files(links, pairs),
        harness="linkpred",
        argument={"node_count": node_count},
        answer_limit=answer_limit(len(pairs)),
    )
    return read_scores(session.run(job), len(pairs))


def input_files(links: Pairs, pairs: Pairs) -> dict[str, bytes]:
    return {harness.LINKS_FILE: _as_file(links), harness.PAIRS_FILE: _as_file(pairs)}


def answer_limit(score_count: int) -> int:
    return _ANSWER_BYTES_PER_SCORE * score_count + _ROOM_FOR_A_COMPLAINT


def read_scores(execution: Execution, count: int) -> Scored:
    """The harness's checks are made again, as the program may have replaced them."""
    usage = execution.wall_seconds, execution.cpu_seconds, execution.peak_memory_bytes
    if execution.status is not Status.OK:
        return Scored(execution.status, execution.message, *usage)
    answer = execution.answer if isinstance(execution.answer, dict) else {}
    try:
        scores = harness.checked_scores(harness.decode(answer.get("scores")), count)
    except InvalidOutputError as error:
        return Scored(Status.INVALID_OUTPUT, str(error), *usage)
    features = answer.get("features")
    is_plausible = type(features) is int and 0 < features <= _MOST_FEATURES
    return Scored(Status.OK, "", *usage, scores, features if is_plausible else None)


def _as_file(pairs: Pairs) -> bytes:
    file = io.BytesIO()
    np.save(file, np.ascontiguousarray(pairs, dtype=np.int32))
    return file.getvalue()
