"""Recognises what AntEvolve's own commands wrote, by content, whatever its name or folder."""

import re
from pathlib import Path

_STARTS = re.compile(
    rb"""\{"id":\ 0,\ "index":\ \w+,\ "outcome":      # an export
    |id,index,outcome,score,
    |\{"result":\ \{.*"method":.*"limits":\ \{        # a benchmark's result
    |\{\n.*\n\ {4}"best-of-m":\ \{\n                   # a study's plan
    |\{"holdout_secret":\ \d+,\ "draws":               # a study's hold-out
    |(?P<split>\{"network":".*","nodes":\[0,1,)
    |(\x89PNG|<\?xml|<!doctype).*Made\ by\ AntEvolve  # a figure or a page
    """,
    re.VERBOSE | re.DOTALL | re.IGNORECASE,
)
_HEAD, _PDF_TAIL = 16384, 65536


def is_unused_output(path: Path, scripts: bytes) -> bool:
    """Whether a command wrote `path`, and the task's `scripts` show no sign of reading it."""
    try:
        with open(path, "rb") as file:
            head = file.read(_HEAD)
            if head.startswith(b"%PDF"):
                file.seek(max(0, path.stat().st_size - _PDF_TAIL))
                return b"Made by AntEvolve" in file.read() and not _quotes(scripts, path.name)
    except OSError:
        return False  # Reading it as data names the cause.
    found = _STARTS.match(head)
    return bool(found and not _quotes(scripts, "train_edges" if found["split"] else path.name))


def _quotes(scripts: bytes, word: str) -> bool:
    return bool(re.search(rb"""["'/]%b["']""" % re.escape(word.encode()), scripts))
