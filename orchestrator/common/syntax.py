"""The one way in which the orchestrator parses Python."""

import ast
import warnings
from threading import Lock

# Warning filters are global; and in some releases of 3.11, two parses at once end in a SystemError.
_parsing = Lock()


def parse(source: str) -> ast.Module:
    """Do as `ast.parse` does, from any thread, and with no warning of dubious escapes."""
    with _parsing, warnings.catch_warnings(action="ignore"):
        return ast.parse(source.removeprefix("\ufeff"))
