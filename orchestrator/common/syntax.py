"""The one way in which the orchestrator parses Python."""

import ast
import warnings
from threading import Lock

# Warning filters are global; and in some releases of 3.11, two parses at once end in a SystemError.
_parsing = Lock()


def parse(source: str) -> ast.Module:
    """`ast.parse`, safe from any thread, and silent about a stranger's dubious escapes."""
    with _parsing, warnings.catch_warnings(action="ignore"):
        return ast.parse(source.removeprefix("\ufeff"))
