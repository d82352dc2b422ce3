import random

import pytest

from orchestrator.common.errors import InputError
from orchestrator.proposers.base import Failure, Rejection, Request
from orchestrator.proposers.models.prompts import Prompts
from orchestrator.sandbox import Limits
from tests.support.proposing import CHILD, PARENT, TASK, mutation, parent


@pytest.fixture(scope="module")
def prompts():
    return Prompts(TASK, Limits(timeout=90, memory="512M"), packages=["numba==0.60"])


def whole(prompts, request):
    return "\n".join(prompts.render(request, random.Random(request.seed)))


def test_a_prompt_gives_the_task_the_limits_and_the_parents_results(prompts):
    text = whole(prompts, mutation())
    wanted = [TASK.instructions, "scikit-learn 1.", "numba==0.60", "90 seconds", "512M", PARENT]
    wanted += ["Score: 0.625", "- karate: 0.75 in 1.5 s\n- ring: 0.5 in 0.3 s", "<<<<<<< SEARCH"]
    assert [part for part in wanted if part not in text] == []


def test_the_direction_rotates_while_the_system_text_stays(prompts):
    systems, users = zip(
        *(prompts.render(mutation(), random.Random(s)) for s in range(50)), strict=True
    )
    assert (len(set(systems)), len(set(users))) == (1, 7)


def test_a_crossover_shows_three_parents_in_order(prompts):
    parents = tuple(parent(f"x = {number}\n") for number in (7, 8, 9))
    text = whole(prompts, Request("crossover", parents, 0))
    assert 0 < text.find("x = 7") < text.find("x = 8") < text.find("x = 9")


@pytest.mark.parametrize(("source", "shown"), [(CHILD, [CHILD]), (None, [PARENT, "what I said"])])
def test_a_repair_shows_what_failed_and_the_end_of_the_error(prompts, source, shown):
    failure = Failure("m", "what I said", source, Rejection("error", "x" * 10**6 + "KeyError: 3"))
    text = whole(prompts, Request("repair", (parent(),), 0, failure))
    assert all(part in text for part in [*shown, "KeyError: 3"])
    assert len(text) < 10_000


def test_blocks_are_mentioned_only_where_there_are_some(prompts):
    marked = f"# EVOLVE-BLOCK-START\n{PARENT}# EVOLVE-BLOCK-END\n"
    assert "Change only" in whole(prompts, mutation(marked))
    assert "EVOLVE-BLOCK" not in whole(prompts, mutation())


def test_a_programs_text_is_neither_template_nor_markup(prompts):
    source = 'x = "{{ 6 * 7 }} <b> ```"\n'
    assert f"````python\n{source}````" in whole(prompts, mutation(source))


def test_a_folder_replaces_only_the_templates_that_it_holds(tmp_path):
    (tmp_path / "mutation.j2").write_text("{{ direction }} {{ parents[0].source }}", "utf-8-sig")
    (tmp_path / "directions.j2").write_bytes("\r\nDémêle.\r\n  \r\n".encode())
    prompts = Prompts(TASK, Limits(), folder=str(tmp_path))
    for seed in range(5):
        system, user = prompts.render(mutation(), random.Random(seed))
        assert user == f"Démêle. {PARENT.strip()}"
        assert TASK.instructions in system


@pytest.mark.parametrize(
    ("name", "text", "complaint"),
    [
        ("repair.j2", "a\n{% if %}", "repair.j2, line 2"),
        ("crossover.j2", "x{% if has_blocks %}{{ parnets }}{% endif %}", "uses parnets"),
        ("repair.j2", "{{ failure.source.strip() }}", "repair.j2 failed"),
        ("system.j2", "{{ limits.time }}", "system.j2 failed"),
        ("system.j2", "{{ limits.__class__.__init__ }}", "unsafe"),
        ("mutation.j2", "", "gives no text"),
        ("mutaton.j2", "x", "replaces no template"),
        ("mutation.txt", "x", "holds no prompt template"),
    ],
)
def test_a_mistake_in_a_template_shows_at_the_start(tmp_path, name, text, complaint):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=complaint):
        Prompts(TASK, Limits(), folder=str(tmp_path))
