"""Results go to standard output; progress and notes go to standard error."""

import json
import sys
from collections.abc import Iterable, Sequence

from orchestrator.common.errors import ProgramError, SandboxError
from orchestrator.common.text import printable


def print_json(document: object) -> None:
    print(json.dumps(document, allow_nan=False))


def print_table(rows: Iterable[Sequence[object]], header: Sequence[str] = ()) -> None:
    """Print aligned columns of plain text, never wrapped or cut."""
    lines = [[printable(str(cell)) for cell in row] for row in (header, *rows) if row]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  ".join(map(str.ljust, line, widths)).rstrip())


def note(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


def exit_for(status: str, message: str) -> None:
    """Exit as the interface promises for a program's status, unless it is `ok`."""
    if status == "sandbox_error":
        raise SandboxError(message)
    if status != "ok":
        sys.exit(ProgramError.exit_code)
