"""From a model's reply to a program. The reply is hostile: all of this takes linear time.

Edits apply in order to the first parent, or in a repair to the failed program. Among several
fences, the program is the longest that defines one of the parent's functions or classes. Code
inside `<think>` is used only if the answer has none, and an unclosed fence is `no_code`.
"""

import re
import textwrap

from orchestrator.proposers.base import Rejection, Request
from orchestrator.proposers.blocks import confine_edited, confine_rewritten
from orchestrator.proposers.models.edits import LONGEST_PROGRAM, EditError, apply_edits, find_edits
from orchestrator.proposers.models.fences import find_fences

_DEFINITION = re.compile(r"^(?:def|class) +(\w+)", re.MULTILINE)
_START_OF_CODE = re.compile(r"""import |from \S+ import |def |class |#|\"\"\"|'''""")
# Some chat templates open the thought themselves. Mid-line, the tag is more likely in a string.
_END_OF_THOUGHT = re.compile(r"^</think>|</think>(?=[ \t]*$|```)", re.MULTILINE)


def read_reply(text: str, request: Request, *, ending: str = "") -> str | Rejection:
    """The program in `text`. `ending` says why the model did not finish, if it did not."""
    parent = _with_plain_line_ends(request.parents[0].source)
    failed = request.failure and request.failure.source
    base = _with_plain_line_ends(failed) if failed else parent
    shown = [base, *(_with_plain_line_ends(other.source) for other in request.parents)]
    thought, answer = _split_thought(_with_plain_line_ends(text).removeprefix("\ufeff"))
    unfinished = Rejection("no_code", f"the reply ended before the program did: {ending}")
    try:
        edits = find_edits(answer)
    except EditError as error:
        return unfinished if ending else Rejection("bad_edit", str(error))
    try:
        if edits:  # Of an unfinished reply, they may be only half of the change.
            return unfinished if ending else confine_edited(apply_edits(base, edits), parent)
        program = _find_program(answer, shown, any_code=not ending)
        if program is None and not ending and "```" not in answer:
            program = _find_program(thought, shown, any_code=False)
        if program is None:
            nothing = Rejection("no_code", "the reply has no edits and no closed Python code fence")
            return unfinished if ending else nothing
        if len(program) > LONGEST_PROGRAM:
            return Rejection("no_code", f"the program is longer than {LONGEST_PROGRAM} characters")
        return confine_rewritten(program, parent)
    except EditError as error:
        return Rejection("bad_edit", str(error))


def _with_plain_line_ends(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _split_thought(text: str) -> tuple[str, str]:
    if ends := list(_END_OF_THOUGHT.finditer(text)):
        return text[: ends[-1].start()], text[ends[-1].end() :]
    if text.lstrip().startswith("<think>"):
        thought, closed, answer = text.partition("</think>")
        return thought if closed else "", answer
    return "", text


def _find_program(text: str, shown: list[str], *, any_code: bool) -> str | None:
    """The fence that is the program, among snippets, drafts and quotations of what was shown.

    Without `any_code`, it must define a name that the parent defines.
    """
    names = set(_DEFINITION.findall(shown[0]))
    fences = find_fences(text)
    codes = [fence.code for fence in fences if fence.closed and fence.may_be_python]
    if not fences and any_code and _START_OF_CODE.match(text.lstrip()):
        codes, any_code = [text], False
    elif fences and not fences[-1].closed:
        # The program may be the part that was cut off; what came before is then only a sketch.
        cut = fences[-1].code
        codes = [] if _defines(cut, names) else [code for code in codes if len(code) > len(cut)]
        any_code = False
    codes = [_tidy(code) for code in codes if code.strip()]
    whole = [code for code in codes if _defines(code, names)]
    codes = whole or (codes if any_code else [])
    quotations = {source.strip() for source in shown}
    codes = [code for code in codes if code.strip() not in quotations] or codes
    # Of two of much the same length, the later one is the correction.
    longest = max(map(len, codes), default=0)
    return next((code for code in reversed(codes) if len(code) >= 0.8 * longest), None)


def _defines(code: str, names: set[str]) -> bool:
    return not names.isdisjoint(_DEFINITION.findall(code))


def _tidy(code: str) -> str:
    code = code.strip("\n")
    is_shifted = code[0] in " \t" and "EVOLVE-BLOCK" not in code and len(code) <= LONGEST_PROGRAM
    return (textwrap.dedent(code) if is_shifted else code).rstrip() + "\n"
