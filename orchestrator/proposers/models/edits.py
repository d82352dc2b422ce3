"""SEARCH/REPLACE edits, applied all or not at all."""

import re
from bisect import bisect_right
from collections.abc import Callable
from typing import NamedTuple

# Together they bound the work that one reply can cause.
MOST_EDITS = 100
LONGEST_PROGRAM = 200_000

_OPENING = re.compile(r"(<{5,9}) ?SEARCH>?", re.IGNORECASE)
_CLOSING = re.compile(r">{5,9} ?REPLACE", re.IGNORECASE)
_TAB = 4


class EditError(Exception):
    """Says, in words meant for the model, why a change cannot be made."""


class Edit(NamedTuple):
    search: list[str]
    replacement: list[str]


def find_edits(text: str) -> list[Edit]:
    edits: list[Edit] = []
    lines = iter(text.split("\n"))
    for line in lines:
        if _CLOSING.fullmatch(line.strip()):
            raise EditError("a >>>>>>> REPLACE line has no <<<<<<< SEARCH before it")
        if not (opening := _OPENING.fullmatch(line.strip())):
            continue
        if len(edits) == MOST_EDITS:
            raise EditError(f"there are more than {MOST_EDITS} edits; give the whole program")
        # Only at the marker's own depth: a docstring's underline is no divider.
        margin = _indentation(line)
        dividers = {margin + "=" * length for length in (7, len(opening[1]))}
        sides: list[list[str]] = [[]]
        closed = False
        for inner in lines:
            closed = bool(_CLOSING.fullmatch(inner.strip()))
            if closed or _OPENING.fullmatch(inner.strip()):
                break
            if len(sides) == 1 and inner.rstrip() in dividers:
                sides.append([])
            else:
                sides[-1].append(inner.removeprefix(margin))
        if not closed or len(sides) != 2:
            raise EditError(f"edit {len(edits) + 1} lacks its ======= or >>>>>>> REPLACE line")
        edits.append(Edit(*sides))
    return edits


def apply_edits(source: str, edits: list[Edit]) -> str:
    """Each edit sees the result of those before it."""
    lines = source.split("\n")
    for number, edit in enumerate(edits, start=1):
        try:
            lines = _apply(lines, edit)
        except EditError as error:
            wanted = "\n".join(edit.search)[:500]
            raise EditError(f"no edit was applied: edit {number} {error}\n{wanted}") from None
    return "\n".join(lines)


def _apply(lines: list[str], edit: Edit) -> list[str]:
    search = [line for line in edit.search if line.strip()]
    if not search:
        raise EditError("has an empty SEARCH part")
    places = [place for place, line in enumerate(lines) if line.strip()]
    filled = [lines[place] for place in places]
    for form in (str.rstrip, str.strip):
        if (start := _find_lines(filled, search, form)) is not None:
            found = filled[start : start + len(search)]
            replacement = _reindent(edit.replacement, search, found)
            first, last = places[start], places[start + len(search) - 1]
            return _bounded([*lines[:first], *replacement, *lines[last + 1 :]])
    return _bounded(_replace_within_line(lines, search, edit.replacement))


def _find_lines(lines: list[str], search: list[str], form: Callable[[str], str]) -> int | None:
    """Search the joined text, since comparing lists at each place takes quadratic time."""
    text, wanted = ("\n".join(["", *map(form, part), ""]) for part in (lines, search))
    start = _find_once(text, wanted)
    return None if start is None else text.count("\n", 0, start)


def _find_once(text: str, wanted: str) -> int | None:
    start = text.find(wanted)
    if start >= 0 and text.find(wanted, start + 1) >= 0:
        raise EditError("matches in more than one place; include more lines:")
    return start if start >= 0 else None


def _replace_within_line(lines: list[str], search: list[str], replacement: list[str]) -> list[str]:
    """Replace part of a line, but never part of a name or a number."""
    text, wanted = "\n".join(lines), search[0].strip()
    if len(search) == len(replacement) == 1 and (start := _find_once(text, wanted)) is not None:
        before, after = text[:start], text[start + len(wanted) :]
        joints = (before[-1:] + wanted[0], wanted[-1] + after[:1])
        if not any(re.fullmatch(r"[\w.]{2}", joint) for joint in joints):
            return (before + replacement[0].strip() + after).split("\n")
    raise EditError("matches nowhere in the program:")


def _reindent(replacement: list[str], search: list[str], found: list[str]) -> list[str]:
    """`replacement`, indented as the program is rather than as the model remembered it."""
    margins = [(_indentation(a), _indentation(b)) for a, b in zip(search, found, strict=True)]
    first = next((_indentation(line) for line in replacement if line.strip()), "")
    if all(a == b for a, b in margins) or margins[0][0] != first == margins[0][1]:
        return replacement
    depths = {_width(remembered): _width(real) for remembered, real in reversed(margins)}
    known = sorted(depths)
    uses_tabs = any("\t" in real for _, real in margins)

    def move(line: str) -> str:
        width = _width(_indentation(line))
        nearest = known[max(0, bisect_right(known, width) - 1)]
        margin = " " * (depths[nearest] + width - nearest)
        return (margin.replace(" " * _TAB, "\t") if uses_tabs else margin) + line.lstrip(" \t")

    _require_room(len(replacement) * max(depths.values()))
    return [move(line) if line.strip() else "" for line in replacement]


def _bounded(lines: list[str]) -> list[str]:
    _require_room(sum(map(len, lines)) + len(lines))
    return lines


def _require_room(length: int) -> None:
    if length > LONGEST_PROGRAM:
        raise EditError(f"makes the program longer than {LONGEST_PROGRAM} characters:")


def _indentation(line: str) -> str:
    return line[: len(line) - len(line.lstrip(" \t"))]


def _width(indentation: str) -> int:
    return len(indentation.expandtabs(_TAB))
