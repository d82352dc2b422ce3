"""What makes a program new: its syntax tree, less comments, docstrings and layout."""

import ast
import hashlib
from collections.abc import Iterator

from orchestrator.common import syntax

MAX_SOURCE_BYTES = 200_000
MAX_NESTING = 200
_TOO_DEEP = f"the program nests deeper than the limit of {MAX_NESTING} levels"


class UnreadableProgramError(Exception):
    """The source is not Python, or is past the limits on size and nesting."""


def fingerprint(source: str) -> str:
    """Return a digest that is the same on every version of Python, since runs store it."""
    digest = hashlib.sha256()
    for token in _tokens(_parse(source)):
        digest.update(token.encode() + b"\0")
    return digest.hexdigest()


def _parse(source: str) -> ast.Module:
    if len(source.encode(errors="replace")) > MAX_SOURCE_BYTES:
        raise UnreadableProgramError(f"the program is over the limit of {MAX_SOURCE_BYTES:,} bytes")
    try:
        return syntax.parse(source)
    except SyntaxError as error:
        place = f"line {error.lineno}: " if error.lineno else ""
        raise UnreadableProgramError(place + error.msg) from None
    except ValueError as error:
        raise UnreadableProgramError(str(error)) from None
    except (RecursionError, MemoryError):
        raise UnreadableProgramError(_TOO_DEEP) from None


def _tokens(tree: ast.AST) -> Iterator[str]:
    """The tree in prefix order. Empty fields are left out, as each Python adds some."""
    stack: list[tuple[int, str, object]] = [(0, "", tree)]
    while stack:
        depth, field, value = stack.pop()
        if depth > MAX_NESTING:
            raise UnreadableProgramError(_TOO_DEEP)
        yield f"{depth} {field} {_label(value)}"
        if isinstance(value, ast.AST) and not isinstance(value, ast.Constant):
            for name, child in ast.iter_fields(value):
                items = child if isinstance(child, list) else [] if child is None else [child]
                stack += [(depth + 1, name, item) for item in items if not _is_inert(item)]


def _label(value: object) -> str:
    if isinstance(value, ast.Constant):
        # Python refuses to write a huge integer in decimal.
        return hex(value.value) if type(value.value) is int else ascii(value.value)
    return type(value).__name__ if isinstance(value, ast.AST) else ascii(value)


def _is_inert(node: object) -> bool:
    is_docstring = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
    return is_docstring or isinstance(node, ast.Pass)
