"""The tutorial's commands run, and print what it shows."""

import re

import pytest

import orchestrator
from tests.support.manual import EXAMPLE, ROOT, run_example
from tests.support.model_server import KEYS, ModelServer
from tests.support.runs import new_program

TUTORIAL = (ROOT / "docs" / "tutorial.md").read_text()
STEPS = re.findall(r"^## \d\..*?(?=^## )", TUTORIAL, re.MULTILINE | re.DOTALL)
OUTPUT = re.compile(r"\s*```text\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def examples(step):
    """Yield each example's language, its code, and the output that is shown after it."""
    for example in EXAMPLE.finditer(step):
        shown = OUTPUT.match(step, example.end())
        yield *example.groups(), shown[1] if shown else ""


def without_luck(line):
    """Fractions vary with the secret splits and the libraries, and so do the columns' widths."""
    return " ".join(re.sub(r"[+-]?\d+\.\d+|\d+%", "#", line).split())


def missing_lines(shown, printed):
    found = set(map(without_luck, printed.splitlines()))
    return [it for it in shown.splitlines() if it != "..." and without_luck(it) not in found]


def test_each_of_the_five_steps_shows_what_its_commands_print():
    assert len(STEPS) == 5
    for step in STEPS:
        shown = [output for _, _, output in examples(step)]
        assert shown
        assert all(shown), step


@pytest.mark.slow
@pytest.mark.parametrize("step", STEPS, ids=range(1, len(STEPS) + 1))
def test_a_step_prints_what_is_shown(step, tmp_path):
    results = [(shown, run_example(*code, tmp_path)) for *code, shown in examples(step)]
    missing = [line for shown, printed in results for line in missing_lines(shown, printed)]
    assert missing == [], "\n".join(printed for _, printed in results)


@pytest.mark.slow
def test_the_billed_command_works_against_a_stand_in(tmp_path):
    (code,) = re.findall(r"^```sh\n(.*?)\n```$", TUTORIAL, re.MULTILINE | re.DOTALL)
    shortened = f"{code} --programs 2 --holdout-splits 0 --no-race".replace("...", KEYS["gemini"])
    with ModelServer() as server:
        server.models.append("gemini-4-argon")
        server.otherwise = new_program
        address = {"GOOGLE_GEMINI_BASE_URL": server.url("gemini")}
        printed = run_example("sh", shortened, tmp_path, server.env | address)
    summary = orchestrator.status(tmp_path / "gemini")
    assert (summary.state, summary.accepted) == ("finished", 2)
    assert summary.cost_usd > 0
    assert missing_lines(f"Experiment cost {summary.spend}", printed) == []
