"""Where a program has EVOLVE-BLOCK markers, only what lies between them may change."""

import re
from typing import NamedTuple

from orchestrator.proposers.models.edits import EditError

_MARKER = re.compile(r"#[# \t]*EVOLVE-BLOCK-(START|END)\b")
_OUTSIDE = "the code outside # EVOLVE-BLOCK-START and -END, or a marker itself, was changed"


class _Parts(NamedTuple):
    fixed: list[list[str]]
    """The lines before, between and after the blocks, markers included."""
    blocks: list[list[str]]


def has_blocks(source: str) -> bool:
    return bool(_split(source).blocks)


def editable_lines(source: str) -> set[int]:
    """The numbers, from 1, of the lines inside blocks; of all lines if there are no blocks."""
    fixed, blocks = _split(source)
    if not blocks:
        return set(range(1, len(fixed[0]) + 1))
    numbers: set[int] = set()
    first = 1
    for before, block in zip(fixed, blocks, strict=False):
        first += len(before)
        numbers.update(range(first, first + len(block)))
        first += len(block)
    return numbers


def confine_edited(edited: str, parent: str) -> str:
    """`edited`, or `EditError` if an edit reached outside the parent's blocks."""
    old, new = _split(parent), _split(edited)
    if old.blocks and list(map(_text, old.fixed)) != list(map(_text, new.fixed)):
        raise EditError(_OUTSIDE)
    return edited


def confine_rewritten(program: str, parent: str) -> str:
    """The parent with the blocks of `program`, or `EditError` if other code differs.

    Models often drop the comments outside, the markers, or all but the blocks: none is a change.
    """
    old, new = _split(parent), _split(program)
    if not old.blocks:
        return program
    fixed, new_fixed = list(map(_code, old.fixed)), list(map(_code, new.fixed))
    if len(new.blocks) == len(old.blocks) and (new_fixed == fixed or not any(new_fixed)):
        blocks = new.blocks
    elif not new.blocks and len(old.blocks) == 1:
        blocks = [_between(fixed[0], new.fixed[0], fixed[1])]
    else:
        raise EditError(_OUTSIDE)
    parts = zip(old.fixed, [*blocks, []], strict=True)
    return confine_edited("\n".join(line for a, b in parts for line in (*a, *b)), parent)


def _split(source: str) -> _Parts:
    """A block that is never closed runs to the end."""
    parts = _Parts([[]], [])
    inside = False
    for line in source.split("\n"):
        marker = _MARKER.match(line.lstrip())
        if marker and marker[1] == ("END" if inside else "START"):
            parts.fixed[-1].append(line)
            inside = not inside
            if inside:
                parts.blocks.append([])
                parts.fixed.append([])
        else:
            (parts.blocks if inside else parts.fixed)[-1].append(line)
    return parts


def _between(head: list[str], lines: list[str], tail: list[str]) -> list[str]:
    """What `lines` hold after the code `head` and before the code `tail`."""
    code = _code(lines)
    end = len(code) - len(tail)
    if end <= len(head) or code[: len(head)] != head or code[end:] != tail:
        raise EditError(_OUTSIDE)
    places = [place for place, line in enumerate(lines) if _is_code(line)]
    return lines[places[len(head) - 1] + 1 if head else 0 : places[end - 1] + 1]


def _text(lines: list[str]) -> list[str]:
    return [line.rstrip() for line in lines if line.strip()]


def _code(lines: list[str]) -> list[str]:
    return [line.rstrip() for line in lines if _is_code(line)]


def _is_code(line: str) -> bool:
    return line.lstrip()[:1] not in ("", "#")
