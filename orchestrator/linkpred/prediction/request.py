"""One prediction, from the user's input to the answer."""

import os
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import structlog

from orchestrator.common.config import build, refuse_unknown
from orchestrator.common.errors import require
from orchestrator.common.settings import declared
from orchestrator.linkpred.data.graphs import open_network
from orchestrator.linkpred.data.network import Pairs
from orchestrator.linkpred.data.read_options import ReadOptions
from orchestrator.linkpred.prediction import export, questions, trials
from orchestrator.linkpred.prediction.evidence import evidence
from orchestrator.linkpred.prediction.results import PredictedLink, Predictions, Reliability
from orchestrator.linkpred.prediction.scorer import (
    Scorer,
    candidate_count,
    load_ranker,
    with_memory_for,
)
from orchestrator.linkpred.prediction.settings import MISSING, TOP, PredictionSettings
from orchestrator.linkpred.programs import load_program
from orchestrator.linkpred.ranking import Scores
from orchestrator.sandbox import Limits, Sandbox, SandboxSettings
from orchestrator.telemetry.logs import ensure_logging
from sandbox_image.predictors.graph import Graph
from sandbox_image.predictors.top.candidates import Candidates

log = structlog.get_logger()


def predict_links(
    graph: Any,
    *,
    top: int | None = None,
    pairs: Any = None,
    method: str | os.PathLike[str] = "default",
    candidates: int | None = None,
    node: Any = None,
    out: str | os.PathLike[str] | None = None,
    sandbox: Sandbox | None = None,
    **settings: Any,
) -> Predictions:
    """Return the `top` likeliest missing links (20 by default), or score `pairs` in order.

    `graph` is a networkx graph, an array or list with a row for each link, or a file's path.
    `pairs` is such an array, list or path. `node` is a node, or a list of nodes, whose partners are
    wanted. `method` is a built-in's name or a program's path, and runs in `sandbox`, or in a new
    one. The other arguments are named as the flags of `antevolve predict`, such as `check=True`.
    Raises `InputError`, `ProgramError` if the method fails, and `SandboxError`.
    """
    ensure_logging()
    require(
        sandbox is None or isinstance(sandbox, Sandbox),
        "sandbox must be a Sandbox, such as Sandbox(Limits(), SandboxSettings(sandbox='local')), "
        f"not {sandbox!r}",
    )
    refuse_unknown(settings, declared(PredictionSettings, ReadOptions))
    settings |= {"top": top, "candidates": candidates}
    settings = {k: it.item() if isinstance(it, np.generic) else it for k, it in settings.items()}
    is_many = isinstance(node, list | set | range | np.ndarray)
    nodes = () if node is None else tuple(node) if is_many else (node,)
    require(node is None or nodes, "node names no node")
    asked = replace(build(PredictionSettings, settings), node=nodes)
    options = build(ReadOptions, settings)
    request = PredictionRequest(graph, options, asked, method, pairs, out, log.info)
    limits = with_memory_for(Limits(), request.network)
    with nullcontext(sandbox) if sandbox else Sandbox(limits, SandboxSettings(warm=0)) as box:
        return request.answer(box)


class PredictionRequest:
    """Making one reads the network and refuses bad input, before a sandbox is started."""

    def __init__(
        self,
        graph: Any,
        options: ReadOptions,
        settings: PredictionSettings,
        method: str | os.PathLike[str],
        pairs: Any,
        out: str | os.PathLike[str] | None,
        on_note: Callable[[str], object],
    ) -> None:
        wants_partners = bool(settings.node or settings.per_node)
        require(
            pairs is None or not (settings.top or settings.candidates or wants_partners),
            "pairs are scored as given, and cannot go with top, candidates, node or per_node",
        )
        self._settings, self._on_note = settings, on_note
        self._source = load_ranker(method) if pairs is None else load_program(method)
        self._out = None if out is None else Path(out)
        if self._out:
            export.check_out_path(self._out, graph, pairs, method)
        self.labelled = labelled = open_network(graph, options, guess_kinds=pairs is None)
        self.network = network = labelled.network
        on_note(labelled.summary)
        require(len(network.links) > 1, f"{network.name} has one link: too few to go by")
        self._graph = Graph(network.node_count, network.links)
        self._absent = Candidates(self._graph, labelled.first_kind)
        require(
            self._absent.total or (pairs is not None and not settings.check),
            f"{network.name} is complete: no link can be missing (see --min-weight)",
        )
        if settings.check:
            trials.require_enough_links(network)
        self._top = settings.top or TOP
        self._count = candidate_count(len(network.links), self._top)
        if pairs is not None:
            self._question = questions.given_pairs(pairs, labelled, self._graph, options.encoding)
        elif wants_partners:
            self._question = questions.best_partners(self._absent, labelled, settings)
        else:
            self._count = settings.candidates or self._count
            self._question = questions.best_pairs(self._absent, self._top, self._count)
        self._notes = list(labelled.notes)
        for note in self._question.notes:
            self._note(note)

    def answer(self, sandbox: Sandbox) -> Predictions:
        """Run the method, and write the file that was asked for, if any."""
        question, score = self._question, Scorer(self._source, sandbox)
        if self._settings.check:
            scores, probabilities, reliability = self._score_and_check(score)
        else:
            scores, probabilities, reliability = score(self.network, question.pairs), None, None
            self._note("a score is a rank, not a chance; --check gives probabilities")
        rows, labels = question.pick(scores), self.labelled.labels
        pairs = question.pairs[rows]
        named = question.written or [(labels[u], labels[v]) for u, v in pairs.tolist()]
        links = [
            PredictedLink(*pair, it) for pair, it in zip(named, scores[rows].tolist(), strict=True)
        ]
        if probabilities is not None:
            for link, probability in zip(links, probabilities[rows].tolist(), strict=True):
                link.probability = float(f"{probability:.3g}")
        if self._settings.explain:
            for link, (u, v) in zip(links, pairs.tolist(), strict=True):
                link.evidence = evidence(self._graph, labels, u, v)
        if self._out:
            export.save(self._out, links, pairs, self.labelled)
        return Predictions(links, self._notes, reliability)

    def _score_and_check(self, score: Scorer) -> tuple[Scores, Scores, Reliability]:
        """Return each pair's score and probability, and how reliable the method was."""
        pairs: Pairs = self._question.pairs
        missing = self._settings.missing or MISSING
        yardstick = trials.Yardstick.of(self._absent, self._count)
        scores, others = np.split(score(self.network, np.r_[pairs, yardstick.pairs]), [len(pairs)])
        reliability, calibration = trials.run_trials(
            self.network,
            self.labelled.first_kind,
            score,
            top=self._top,
            candidates=self._count,
            missing=missing,
            on_progress=self._on_note,
        )
        missing_links = len(self.network.links) * missing / (1 - missing)
        chances = calibration.probabilities(*yardstick.standings(others).of(scores), missing_links)
        self._note(
            f"the probabilities assume that {100 * missing:g}% of the true links are missing, "
            f"at random: about {missing_links:,.0f} links "
            f"({'as given by' if self._settings.missing else 'the default; see'} --missing)"
        )
        if (most := trials.most_missing(reliability)) < missing:
            self._note(
                f"hidden links were found so easily that at most about {most:.0%} can be missing "
                "at random, so the probabilities are too high; give a lower --missing"
            )
        return scores, np.where(self._graph.has_links(pairs), 1.0, chances), reliability

    def _note(self, note: str) -> None:
        self._notes.append(note)
        self._on_note(note)
