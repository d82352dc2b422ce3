import ast
import textwrap

from hypothesis import example, given
from hypothesis import strategies as st

from orchestrator.proposers.base import Rejection
from orchestrator.proposers.blocks import editable_lines
from orchestrator.proposers.models.replies import read_reply
from tests.support.model_server import fenced
from tests.support.proposing import CHILD, edit, mutation

START, END = "# EVOLVE-BLOCK-START", "# EVOLVE-BLOCK-END"
PIECES = ["```", "```python", "~~~", "<think>", "</think>", '"""', "<<<<<<< SEARCH", "======="]
PIECES += [">>>>>>> REPLACE", START, END, "import math", "def predict():", "\n", "\r", " ", "\t"]
prose = st.text("abc ,.*#:é→\n", max_size=60)
line_ends = st.sampled_from(["\n", "\r\n", "\r"])


@st.composite
def programs(draw):
    """Lines of valid, nested Python, no two alike."""
    lines, depth = ["def predict():"], 1
    for number, step in enumerate(draw(st.lists(st.integers(-2, 1), min_size=2, max_size=12))):
        if step == 1:
            lines.append("    " * depth + f"if flag_{number}:")
        depth = max(1, depth + step)
        lines.append("    " * depth + f"value_{number} = 0")
    return lines


@st.composite
def spans(draw):
    lines = draw(programs())
    first = draw(st.integers(1, len(lines) - 1))
    return lines, first, draw(st.integers(first + 1, len(lines)))


def text(lines):
    return "\n".join(lines) + "\n"


@given(st.lists(st.sampled_from(PIECES) | st.text(max_size=3), max_size=30), st.sampled_from("\n "))
@example(["```", "\x0b", "```"], "\n")
def test_any_text_gives_a_program_or_a_named_rejection(pieces, joint):
    outcome = read_reply(joint.join(pieces), mutation())
    if isinstance(outcome, Rejection):
        assert outcome.reason in ("no_code", "bad_edit")
    else:
        assert outcome.strip()
        assert "\r" not in outcome


@given(programs(), prose, prose, prose, line_ends)
def test_a_fenced_program_comes_back_whatever_surrounds_it(lines, thought, before, after, end):
    reply = f"<think>{thought}\n{fenced(CHILD)}</think>\n{before}\n{fenced(text(lines))}{after}"
    assert read_reply(reply.replace("\n", end), mutation()) == text(lines)


@given(programs(), st.data())
def test_no_part_of_a_program_is_taken_for_the_whole(lines, data):
    reply = fenced(text(lines)).rstrip()
    cut = reply[: data.draw(st.integers(0, len(reply) - 1))]
    assert read_reply(cut, mutation(), ending="length").reason == "no_code"


@given(spans(), st.sampled_from(["    ", "  ", "\t"]), st.booleans(), st.integers(0, 2), line_ends)
def test_an_edit_applies_whatever_its_white_space(span, unit, dedent, trailing, end):
    lines, first, last = span
    old = "\n".join(lines[first:last])
    old = (textwrap.dedent(old) if dedent else old).replace("    ", unit)
    reply = edit(old.replace("\n", " " * trailing + "\n"), old.replace("= 0", "= 1"))
    changed = [line.replace("= 0", "= 1") for line in lines[first:last]]
    expected = text([*lines[:first], *changed, *lines[last:]])
    outcome = read_reply(reply.replace("\n", end), mutation(text(lines)))
    assert ast.dump(ast.parse(outcome)) == ast.dump(ast.parse(expected))


@given(programs(), st.data())
def test_one_bad_edit_among_good_ones_spoils_all(lines, data):
    edits = [edit(line, f"{line}  # seen") for line in lines]
    assert read_reply("".join(edits), mutation(text(lines))).count("# seen") == len(lines)
    edits.insert(data.draw(st.integers(0, len(edits))), edit("absent = 1", "x"))
    assert read_reply("".join(edits), mutation(text(lines))).reason == "bad_edit"


@given(spans(), st.data(), st.booleans())
def test_a_change_is_taken_exactly_when_it_is_inside_the_block(span, data, as_edit):
    lines, first, last = span
    source = text([*lines[:first], START, *lines[first:last], END, *lines[last:]])
    assert editable_lines(source) == set(range(first + 2, last + 2))
    place = data.draw(st.integers(0, len(lines) - 1))
    changed = source.replace(lines[place], lines[place] + " pass")
    reply = edit(lines[place], lines[place] + " pass") if as_edit else fenced(changed)
    outcome = read_reply(reply, mutation(source))
    assert outcome == changed if first <= place < last else outcome.reason == "bad_edit"
