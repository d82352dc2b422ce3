"""Where a program has EVOLVE-BLOCK markers, only what lies between them may change."""

import re
from typing import NamedTuple

from orchestrator.proposers.models.edits import EditError

_WORD = "EVOLVE-BLOCK-"
_MARKER = re.compile(r"#[# \t]*EVOLVE-BLOCK-(START|END)\b")
_NAME = re.compile(r"(?:def|class) +(\w+)|(\w+) *=")
_IMPORT = re.compile(r"(import|from) ")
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
    """Return `edited`, or raise `EditError` if an edit reached outside the parent's blocks."""
    old, new = _split(parent), _split(edited)
    if not old.blocks or _has_same_outside(old, new):
        return edited
    lost_a_marker = edited.count(_WORD) < parent.count(_WORD)
    return _joined(old, _blocks_of_whole(edited, old) if lost_a_marker else None)


def confine_rewritten(program: str, parent: str) -> str:
    """Return the parent with the blocks of `program`, or raise `EditError` if other code differs.

    Models often drop the comments outside, a marker, or all but the blocks: none is a change.
    """
    old, new = _split(parent), _split(program)
    if not old.blocks:
        return program
    is_marked = len(new.blocks) == len(old.blocks) and bool(new.fixed[-1]) == bool(old.fixed[-1])
    pairs = zip(map(_code, old.fixed), map(_code, new.fixed), strict=True)
    if is_marked and all(part in (original, []) for original, part in pairs):
        return _joined(old, new.blocks)
    if is_marked:
        raise EditError(_OUTSIDE)
    return _joined(old, _blocks_of_whole(program, old) or _lone_block(program, old))


def _joined(old: _Parts, blocks: list[list[str]] | None) -> str:
    if blocks:
        parts = zip(old.fixed, [*blocks, []], strict=True)
        source = "\n".join(line for fixed, block in parts for line in (*fixed, *block))
        if _has_same_outside(old, _split(source)):
            return source
    raise EditError(_OUTSIDE)


def _has_same_outside(old: _Parts, new: _Parts) -> bool:
    return list(map(_text, old.fixed)) == list(map(_text, new.fixed))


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


def _blocks_of_whole(program: str, old: _Parts) -> list[list[str]] | None:
    """What lies between the parent's fixed code in `program`, whatever became of the markers."""
    lines = _unmarked(program)
    places = [place for place, line in enumerate(lines) if _is_code(line)]
    code, (head, *inner, tail) = _code(lines), map(_code, old.fixed)
    start, end = len(head), len(code) - len(tail)
    if code[:start] != head or code[end:] != tail:
        return None
    spans = []
    for part in inner:
        text, wanted = ("\n".join(["", *it, ""]) for it in (code[start:end], part))
        if not part or text.count(wanted) != 1:
            return None
        spans.append((start, stop := start + text.count("\n", 0, text.index(wanted))))
        start = stop + len(part)
    spans.append((start, end))
    if any(stop <= first for first, stop in spans):
        return None
    return [lines[places[a - 1] + 1 if a else 0 : places[b - 1] + 1] for a, b in spans]


def _lone_block(program: str, old: _Parts) -> list[list[str]] | None:
    """`program` as the parent's only block, if it is like that and unlike the code around it."""
    lines = "\n".join(_unmarked(program)).strip("\n").split("\n")
    before, code = _code(old.blocks[0]), _code(lines)
    if len(old.blocks) > 1 or not code:
        return None
    if (
        before
        and (margin := before[0].removesuffix(before[0].lstrip()))
        and code[0][0] not in " \t"
    ):
        lines = [margin + line if line.strip() else line for line in lines]
    outside = {_gist(line) for part in old.fixed for line in _code(part) if line[0] not in " \t"}
    inside = set(map(_gist, before))
    own = {_gist(line) for line in code if line[0] not in " \t" and not _IMPORT.match(line)}
    is_like = _WORD in program or not inside.isdisjoint(map(_gist, code))
    return [lines] if is_like and own.isdisjoint(outside - inside) else None


def _gist(line: str) -> str:
    """The name that a line defines, or else the line."""
    return found[1] or found[2] if (found := _NAME.match(line.strip())) else line.strip()


def _unmarked(program: str) -> list[str]:
    return [line for line in program.split("\n") if not _MARKER.match(line.lstrip())]


def _text(lines: list[str]) -> list[str]:
    return [line.rstrip() for line in lines if line.strip()]


def _code(lines: list[str]) -> list[str]:
    return [line.rstrip() for line in lines if _is_code(line)]


def _is_code(line: str) -> bool:
    return line.lstrip()[:1] not in ("", "#")
