"""Takes a network out of a Markdown code fence, as it is copied from a chat or a README."""

import re
from itertools import islice

from orchestrator.linkpred.data.readers.listing import at_line, counted

_FENCE = re.compile(r"^ {0,3}(`{3,}+|~~~) *+[\w.+-]*+[ \t]*+$", re.MULTILINE)
_MOST_LINES_OUTSIDE = 10


def without_fence(text: str, notes: list[str]) -> str:
    """Return what a code fence encloses, on its own line numbers; or `text`, if it has none."""
    fences = list(islice(_FENCE.finditer(text), 3)) if "```" in text or "~~~" in text else []
    if not fences:
        return text
    above = text[: fences[0].start()]
    if above.count('"') % 2 or above.lstrip().startswith("<"):
        return text  # The fence is part of a quoted value, or of XML.
    lines = [text.count("\n", 0, fence.start()) + 1 for fence in fences]
    if len(fences) == 1:
        raise at_line(lines[0], "this code fence is never closed; the file may be cut short")
    if len(fences) > 2:
        raise at_line(lines[2], "a second code fence starts; keep only the network")
    outside = sum(bool(line.strip()) for line in (above + text[fences[1].end() :]).split("\n"))
    if outside > _MOST_LINES_OUTSIDE:
        raise at_line(
            lines[0],
            f"a code fence starts, but {outside:,} lines lie outside; keep only the network",
        )
    left_out = f", and left out {counted(outside, 'line')} around it" if outside else ""
    notes.append(f"read what is inside the Markdown code fence{left_out}")
    return "\n" * (lines[0] - 1) + text[fences[0].end() : fences[1].start()]
