"""Runs written straight into a store, for tests of what reads one."""

from random import Random
from types import SimpleNamespace

from orchestrator.evolution.admission import Verdict
from orchestrator.evolution.records import Lineage
from orchestrator.evolution.writer import RunWriter
from orchestrator.proposers.base import Proposal, Usage
from orchestrator.runs.settings import RunSettings
from orchestrator.sandbox import Status
from orchestrator.tasks.base import CaseResult, Evaluation

TASK = SimpleNamespace(name="a task", digest="digest", initial_program="x = 0\ny = 0\n")


def accepted(score):
    case = CaseResult("only case", Status.OK, score, 0.25)
    return Verdict("accepted", evaluation=Evaluation(Status.OK, score, "", (case,)))


def new_store(folder, **settings):
    """Its initial program is accepted, with a score of 0.5."""
    flat = RunSettings.of({"llm": "offline", **settings}).pinned().flat()
    store = RunWriter.create(folder, flat, TASK, "a proposer")
    store.add_verdict(0, accepted(0.5), index=0)
    return store


def add(store, verdict, *, parents=(0,), source="x = 1\ny = 0\n", model="m", cost=0.01, text=""):
    """`verdict` is a score to be accepted with, a `Verdict`, or None to leave it waiting."""
    lineage = Lineage("mutation" if len(parents) == 1 else "crossover", parents)
    usage = Usage(input_tokens=100, output_tokens=10, cost_usd=cost)
    proposal = Proposal(model, f"prompt {text}", f"reply {text}", usage, source)
    candidate_id = store.add_proposal(lineage, proposal)
    if isinstance(verdict, float):
        verdict = accepted(verdict)
    if verdict:
        index = len(store.programs()) if verdict.outcome == "accepted" else None
        store.add_verdict(candidate_id, verdict, index)
    return candidate_id


def write_long_run(folder, programs):
    """Each source has 200 lines, of which three change; each prompt quotes three parents."""
    rng, sources = Random(0), [[f"value_{line} = {line} * {line}" for line in range(200)]]
    with new_store(folder, programs=programs) as store:
        for index in range(1, programs):
            parents = [rng.randrange(max(index - 10, 0), index) for _ in range(3)]
            lines = list(sources[parents[0]])
            for line in rng.sample(range(200), 3):
                lines[line] = f"value_{line} = {rng.random()} * {rng.random()}"
            sources.append(lines)
            prompt = "\n".join(line for parent in parents for line in sources[parent])
            source = "\n".join(lines)
            proposal = Proposal("m", prompt, f"```python\n{source}\n```", Usage(), source)
            candidate_id = store.add_proposal(Lineage("crossover", tuple(parents)), proposal)
            score = 0.9 - 0.4 * rng.random() / (1 + index / 200)
            store.add_verdict(candidate_id, accepted(score), index)
        store.set_state("finished", "")
