"""What an evaluator printed, as the user and the model get to see it."""

import re
from collections.abc import Sequence

from orchestrator.sandbox import Execution

_START, _END = 250, 550
_PRIVATE = re.compile(r"\bprivate", re.IGNORECASE)


def printed(run: Execution, private: Sequence[str] | None, besides: str) -> str:
    """Return both ends of both streams, unless `besides` quotes them.

    With `private`, the lines of standard output that hold any such word are left out.
    """
    stdout = run.stdout
    if private is not None:
        lines = stdout.splitlines()
        stdout = "\n".join(line for line in lines if not _is_private(line, private))
    streams = {"standard output": stdout.strip(), "standard error": run.stderr.strip()}
    return "\n".join(
        f"The evaluator's {name}:\n{_both_ends(text)}"
        for name, text in streams.items()
        if text not in besides
    )


def _is_private(line: str, words: Sequence[str]) -> bool:
    return bool(_PRIVATE.search(line)) or any(word in line for word in words)


def _both_ends(text: str) -> str:
    """A cause is printed first, as the evaluator is imported, or else last."""
    return text if len(text) <= _START + _END else f"{text[:_START]}\n[...]\n{text[-_END:]}"
