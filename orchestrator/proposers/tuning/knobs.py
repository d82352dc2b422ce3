"""Finds the numbers and operators of a program that can be changed without touching the rest."""

import ast
import re
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate

from orchestrator.common import syntax
from orchestrator.proposers.blocks import editable_lines

SWAPS = {"+": "-", "-": "+", "*": "/", "/": "*", "<": "<=", "<=": "<", ">": ">=", ">=": ">"}
"""Each operator, and the one that it may become."""

_BETWEEN_OPERANDS = re.compile(rb"(?:[\s()\\]|#[^\r\n]*+)*+([^\s()\\#]+)")
# Changing one of these breaks a program, or changes nothing but its luck.
_FIXED_NAMES = re.compile(r"axis|ndim|n_jobs|verbose|random_state|(\w+_)?seed", re.IGNORECASE)
_FIXED_CALLS = {"default_rng", "RandomState", "Random", "seed", "print", "reshape", "exit"}


@dataclass(frozen=True, order=True)
class Knob:
    """A number or an operator, at a range of bytes in the program's UTF-8."""

    start: int
    end: int
    line: int
    text: str
    value: int | float | None
    """None for an operator."""


def find_knobs(source: str) -> list[Knob]:
    """In order; only those between EVOLVE-BLOCK markers, if the program has any."""
    code = source.encode()
    line_starts = [0, 0, *accumulate(map(len, code.splitlines(keepends=True)))]

    def span(node: ast.expr) -> tuple[int, int]:
        end = line_starts[node.end_lineno or 0] + (node.end_col_offset or 0)
        return line_starts[node.lineno] + node.col_offset, end

    def line_of(offset: int) -> int:
        return bisect_right(line_starts, offset) - 1

    knobs = []
    for node in _tunable_nodes(syntax.parse(source)):
        match node:
            case ast.Constant(value=int(value) | float(value)) if _is_plain(value):
                start, end = span(node)
                knobs.append(Knob(start, end, node.lineno, code[start:end].decode(), value))
            case ast.BinOp(left, _, right) | ast.Compare(left, _, [right]):
                gap = _BETWEEN_OPERANDS.match(code, span(left)[1], span(right)[0])
                if gap and (text := gap[1].decode()) in SWAPS:
                    knobs.append(Knob(*gap.span(1), line_of(gap.start(1)), text, None))
    editable = editable_lines(source)
    return sorted(knob for knob in knobs if knob.line in editable)


def turn(source: str, settings: dict[Knob, str]) -> str:
    """`source` with new text for some of its knobs, and every other byte as it was."""
    code = bytearray(source.encode())
    for knob in sorted(settings, reverse=True):
        code[knob.start : knob.end] = settings[knob].encode()
    return code.decode()


def _is_plain(value: float) -> bool:
    return not isinstance(value, bool) and value < 1e300


def _tunable_nodes(module: ast.Module) -> Iterator[ast.AST]:
    waiting: list[ast.AST] = [module]
    while waiting:
        node = waiting.pop()
        if _is_fixed(node):
            continue
        yield node
        # An index is rarely a choice.
        waiting += [node.value] if isinstance(node, ast.Subscript) else ast.iter_child_nodes(node)


def _is_fixed(node: ast.AST) -> bool:
    match node:
        case ast.JoinedStr() | ast.Assert() | ast.Raise() | ast.pattern():
            return True
        case ast.keyword(arg=str(name)) | ast.Assign(targets=[ast.Name(name)]):
            return bool(_FIXED_NAMES.fullmatch(name))
        case ast.Call(func=ast.Name(name) | ast.Attribute(attr=name)):
            return name in _FIXED_CALLS
        case ast.If(test=ast.Compare(left=ast.Name("__name__"))):
            return True
    return False
