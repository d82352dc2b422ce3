"""What a reply says of its own idea."""

import re

LONGEST_IDEA = 300
_CODE = re.compile(r"^[ \t]*(```|~~~|<{5,} SEARCH)", re.MULTILINE)


def idea_of(reply: str) -> str:
    """The reply's words before its code, less any thinking, in one line of bounded length."""
    answer = reply.rpartition("</think>")[2]
    words = _CODE.split(answer[: 20 * LONGEST_IDEA], maxsplit=1)[0]
    line = " ".join(words.split())
    return line if len(line) <= LONGEST_IDEA else f"{line[: LONGEST_IDEA - 3]}..."
