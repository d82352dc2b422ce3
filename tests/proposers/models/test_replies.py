"""What becomes of each kind of reply. The usual kinds go through both SDKs."""

from threading import Event

import pytest

from orchestrator.proposers.base import Failure, Rejection, Request
from orchestrator.proposers.models.edits import LONGEST_PROGRAM, MOST_EDITS
from orchestrator.proposers.models.replies import read_reply
from tests.support.model_server import Raw, Say, fenced
from tests.support.proposing import CHILD, PARENT, edit, mutation, parent

OLD, NEW = "        scores.append(math.sin(u + v))", "        scores.append(math.cos(u - v))"
DRAFT = PARENT.replace("math.sin(u + v)", "0.0") + "# a long draft\n" * 9
MARKED = PARENT.replace("    for u", "    # EVOLVE-BLOCK-START\n    for u").replace(
    "    return", "    # EVOLVE-BLOCK-END\n    return"
)
MARKED_CHILD = MARKED.replace(OLD, NEW)
WITHOUT_END = MARKED_CHILD.replace("    # EVOLVE-BLOCK-END\n", "")
TOP_LEVEL = """\
# EVOLVE-BLOCK-START
def guess():
    return 1
# EVOLVE-BLOCK-END
def run():
    return guess()
"""

WITHOUT_CODE = {
    "prose": Say("I would use common neighbours."),
    "null content": Say(None),
    "blocked": Say(None, ending="blocked"),
    "cut off in a fence": Say(f"```python\n{CHILD[:-9]}", ending="length"),
    "cut off after a snippet": Say(f"{fenced('x = 1')}```python\n{CHILD}", ending="length"),
    "cut off in a thought": Say(f"<think>\n{fenced(DRAFT)} but wait", ending="length"),
    "cut off in an edit": Say(edit(OLD, NEW) + edit("import math", "")[:20], ending="length"),
    "cut off between edits": Say(edit(OLD, NEW) + "Next,", ending="length"),
    "another language": Say("```bash\npip install torch\n```"),
}
WITH_THE_CHILD = {
    "snippet first": fenced("u - v") + fenced(CHILD),
    "snippet last": fenced(CHILD) + fenced("print(predict(3, [], []))"),
    "longer snippet": fenced(CHILD) + fenced("print('example')\n" * 30),
    "CRLF": fenced(CHILD).replace("\n", "\r\n"),
    "capital": f"```Python\n{CHILD}```",
    "no language": f"```\n{CHILD}```",
    "draft in a thought": f"<think>\n{fenced(DRAFT)}</think>\n{fenced(CHILD)}",
    "only the closing tag": f"{fenced(DRAFT)}</think>\n\n{fenced(CHILD)}",
    "thought on one line": f"<think>hm ```python x ```</think> Here:\n{fenced(CHILD)}",
    "edit in a thought": f"<think>\n{edit('nothing', 'x')}</think>\n{fenced(CHILD)}",
    "only in a thought": f"<think>\n{fenced(CHILD)}</think>\nThat is my answer.",
    "parent quoted": fenced(CHILD) + "It was:\n" + fenced(PARENT),
    "corrected": fenced(CHILD.replace("cos", "coss")) + "Oops:\n" + fenced(CHILD),
    "in a list": "1. Do this:\n" + "".join(f"   {x}\n" for x in fenced(CHILD).split("\n")),
    "fences glued on": f"Here: ```python\n{CHILD.rstrip()}```",
    "tildes and a title": f'~~~python title="a.py"\n{CHILD}~~~',
    "no fence": CHILD,
    "edit": edit(OLD, NEW),
    "edit in a fence": f"```diff\n{edit(OLD, NEW)}```",
    "edit with trailing spaces": edit(OLD + "  ", NEW),
    "edit without indentation": edit(OLD.strip(), NEW.strip()),
    "edit with only its search unindented": edit(OLD.strip(), NEW),
    "edit with tabs": edit("\t\t" + OLD.strip(), "\t\t" + NEW.strip()),
    "edit with CRLF": edit(OLD, NEW).replace("\n", "\r\n"),
    "edits of parts of a line": edit("math.sin", "math.cos") + edit("u + v", "u - v"),
}
BAD_EDITS = {
    "matches nowhere": (PARENT, edit("    return nothing", "    pass")),
    "matches twice": (PARENT + "import math\n", edit("import math", "import cmath")),
    "one of three": (PARENT, edit(OLD, NEW) + edit("absent", "x") + edit("import math", "")),
    "part of a name": (PARENT, edit("node_co", "x")),
    "empty search": (PARENT, edit("", "x = 1")),
    "no divider": (PARENT, edit(OLD, NEW).replace("=======\n", "")),
    "second never opened": (PARENT, edit(OLD, NEW) + edit("a", "b").replace("SEARCH", "")),
    "too many": (PARENT, edit(OLD, OLD) * (MOST_EDITS + 1)),
    "outside the block": (MARKED, edit(OLD, NEW) + edit("import math", "import cmath as math")),
    "marker removed with more": (MARKED, edit("    # EVOLVE-BLOCK-END\n    return scores", "")),
    "end lost, changed after": (MARKED, fenced(WITHOUT_END.replace("return scores", "return 1"))),
    "a snippet that is no block": (MARKED, fenced("print(predict(3, [], []))")),
    "a fixed function redefined": (
        TOP_LEVEL,
        fenced("def guess():\n    return 2\ndef run():\n    return 9"),
    ),
    "marker added": (MARKED, edit(OLD, f"{NEW}\n# EVOLVE-BLOCK-END\nx = 1\n# EVOLVE-BLOCK-START")),
    "rewritten outside": (MARKED, fenced(MARKED_CHILD.replace("return scores", "return 1"))),
    "rewritten outside, unmarked": (MARKED, fenced(CHILD.replace("return scores", "return 1"))),
}


def outcomes(server, proposer, replies):
    """One proposer for the whole table, since opening an SDK costs more than a request."""
    for name, (source, reply) in replies.items():
        server.script(reply if isinstance(reply, Say) else Say(reply))
        yield name, proposer.propose(mutation(source), Event())


def test_a_reply_without_a_program_is_no_code_and_still_billed(server, connect):
    replies = {name: (PARENT, reply) for name, reply in WITHOUT_CODE.items()}
    for name, proposal in outcomes(server, connect(price=("qwen/qwen3-coder=1/2",)), replies):
        assert getattr(proposal.outcome, "reason", None) == "no_code", name
        assert (proposal.usage.input_tokens, proposal.usage.output_tokens) == (1000, 200), name
        assert proposal.usage.cost_usd > 0, name


def test_the_program_is_found_however_it_is_wrapped(server, connect):
    replies = {name: (PARENT, reply) for name, reply in WITH_THE_CHILD.items()}
    for name, proposal in outcomes(server, connect(), replies):
        assert proposal.outcome == CHILD, name
        assert proposal.reply == WITH_THE_CHILD[name]


def test_a_change_that_cannot_be_made_whole_is_a_bad_edit(server, connect):
    for name, proposal in outcomes(server, connect(), BAD_EDITS):
        assert getattr(proposal.outcome, "reason", None) == "bad_edit", name


def test_odd_bodies_are_retried_or_are_no_code_of_unknown_cost(server, ask):
    keys = ("choices", "candidates", "usage", "usageMetadata", "promptFeedback")
    odd = (None, [], [None], "text", 7, {"0": 1}, [{"message": 1, "content": {"parts": 2}}])
    proposal = ask(*(Raw(dict.fromkeys(keys, it)) for it in odd), price=("qwen/qwen3-coder=1/2",))
    assert (proposal.outcome.reason, proposal.usage.cost_usd) == ("no_code", None)
    assert len(server.calls) == len(odd)


def test_thought_parts_are_not_the_answer(ask):
    parts = [{"text": fenced(DRAFT), "thought": True}, {"text": "```python\n"}]
    parts += [{"text": f"{CHILD}```"}]
    body = {"candidates": [{"content": {"parts": parts}}]}
    assert ask(Raw(body | {"choices": [{"message": {"content": parts}}]})).outcome == CHILD


def test_lone_surrogates_leave_text_that_can_be_stored(ask):
    proposal = ask(Say(fenced(CHILD + "# \ud800")), request=mutation(PARENT + "# \udfff"))
    assert proposal.outcome == CHILD + "# ?\n"
    assert b"# ?" in proposal.prompt.encode()
    assert b"# ?" in proposal.reply.encode()


def test_megabytes_of_prose_are_read_but_not_all_stored(ask):
    proposal = ask(Say("Let me think again. " * 200_000 + fenced(CHILD)))
    assert proposal.outcome == CHILD
    assert len(proposal.reply) < 1_001_000
    assert proposal.reply.endswith(fenced(CHILD))


@pytest.mark.parametrize(
    "inside",
    [
        '"""Usage:\n```python\npredict(1, [], [])\n```\n"""\n',
        "def helper():\n    '''\n    ```\n    '''\n",
        'TAG = "</think>"\n',
        "# ```\n",
    ],
)
def test_markup_inside_a_program_stays_there(inside):
    assert read_reply(fenced(inside + CHILD), mutation()) == inside + CHILD


def test_a_program_with_an_open_string_is_passed_on_to_be_named_a_syntax_error():
    assert read_reply(fenced(f'"""\n{CHILD}'), mutation()) == f'"""\n{CHILD}'


def test_a_program_that_was_finished_before_the_cut_is_used():
    assert read_reply(fenced(CHILD) + "It wor", mutation(), ending="length") == CHILD


def test_an_overlong_program_is_refused():
    padding = "x = 1\n" * (LONGEST_PROGRAM // 6)
    assert read_reply(fenced(CHILD + padding), mutation()).reason == "no_code"
    assert read_reply(edit("import math", padding), mutation()).reason == "bad_edit"


@pytest.mark.parametrize(
    "reply",
    [
        edit(OLD, NEW),
        fenced(MARKED_CHILD),
        fenced("# A remark outside.\n" + MARKED_CHILD),
        fenced(CHILD),
        fenced(f"    # EVOLVE-BLOCK-START\n    for u, v in pairs:\n{NEW}\n    # EVOLVE-BLOCK-END"),
        fenced(WITHOUT_END),
        fenced(MARKED_CHILD.replace("    # EVOLVE-BLOCK-START\n", "")),
        edit(f"{OLD}\n    # EVOLVE-BLOCK-END", NEW),
        fenced(f"    # EVOLVE-BLOCK-START\n    for u, v in pairs:\n{NEW}"),
        fenced(f"    for u, v in pairs:\n{NEW}"),
    ],
    ids=[
        *("edit", "whole", "new comment", "markers dropped", "block alone", "end lost"),
        *("start lost", "end lost in an edit", "block alone, end lost", "block alone, unmarked"),
    ],
)
def test_a_change_inside_the_block_leaves_the_rest_as_it_was(reply):
    assert read_reply(reply, mutation(MARKED)) == MARKED_CHILD


def test_a_lone_function_replaces_its_block_and_a_lost_end_between_blocks_is_put_back():
    child = TOP_LEVEL.replace("return 1", "return 2")
    assert read_reply(fenced("def guess():\n    return 2"), mutation(TOP_LEVEL)) == child
    second = "# EVOLVE-BLOCK-START\nX = 1\n# EVOLVE-BLOCK-END\n"
    reply = fenced(child.replace("# EVOLVE-BLOCK-END\n", "") + second)
    assert read_reply(reply, mutation(TOP_LEVEL + second)) == child + second


def test_edits_of_a_crossover_apply_to_the_first_parent():
    request = Request("crossover", (parent(), parent(DRAFT), parent(DRAFT)), 0)
    assert read_reply(edit(OLD, NEW), request) == CHILD


@pytest.mark.parametrize(("failed", "old"), [(DRAFT, "scores.append(0.0)"), (None, OLD)])
def test_edits_of_a_repair_apply_to_the_failed_program_if_there_is_one(failed, old):
    request = Request("repair", (parent(),), 0, Failure("m", "", failed, Rejection("error", "")))
    assert read_reply(edit(old, NEW), request).startswith(CHILD)


def test_a_bad_edit_tells_the_model_which_one():
    message = read_reply(edit(OLD, NEW) + edit("absent()", "x"), mutation()).message
    assert "edit 2 matches nowhere" in message
    assert "absent()" in message


@pytest.mark.parametrize(
    "unit", ["`", " ", "\n", "```\n", "``` ", '```\n"""\n', "</think> ", "<<<<<<< SEARCH\n", "def "]
)
def test_hostile_replies_are_read_to_the_end(unit):
    """At this length, anything quadratic would take minutes."""
    flood = unit * (300_000 if len(unit) == 1 and unit != "\n" else 20_000)
    for reply in (flood, f"```python\n{flood}x", edit(flood + "x", "y"), f"</think>{flood}x"):
        outcome = read_reply(reply, mutation("a\n" * 20_000))
        assert isinstance(outcome, Rejection) or len(outcome) <= LONGEST_PROGRAM
