"""Finds the code fences in Markdown as models write it."""

import re
from dataclasses import dataclass

_FENCE = re.compile(r"`{3,}|~{3,}")
_LANGUAGE = re.compile(r"[ \t{.]*([\w+#-]*)")


@dataclass(frozen=True)
class Fenced:
    language: str
    code: str
    closed: bool

    @property
    def may_be_python(self) -> bool:
        return self.language in ("", "py", "py3") or self.language.startswith("python")


def find_fences(text: str) -> list[Fenced]:
    """A fence inside a docstring does not end the code, unless the docstring never ends."""
    found = _scan(text, mind_docstrings=True)
    return found if not found or found[-1].closed else _scan(text, mind_docstrings=False)


def _scan(text: str, *, mind_docstrings: bool) -> list[Fenced]:
    found = []
    lines = iter(text.split("\n"))
    for line in lines:
        if not (opening := _opening(line)):
            continue
        fence, language, margin = opening
        code, quotes, closed = [], 0, False
        for inner in lines:
            quotes += inner.count('"""') if mind_docstrings else 0
            last = None if quotes % 2 else _before_closing(inner, fence, len(margin))
            if closed := last is not None:
                code += [last.removeprefix(margin)] if last else []
                break
            code.append(inner.removeprefix(margin))
        found.append(Fenced(language, "\n".join(code), closed))
    return found


def _opening(line: str) -> tuple[str, str, str] | None:
    """The fence, its language and its margin. After prose, only "```python" opens one."""
    if not (fence := _FENCE.search(line)):
        return None
    before, after = line[: fence.start()], line[fence.end() :]
    language = match[1].lower() if (match := _LANGUAGE.match(after)) else ""
    if fence[0][0] in after:
        return None
    if before.strip():
        is_opening = after.strip().lower() in ("python", "py", "python3")
        return (fence[0], language, "") if is_opening else None
    return fence[0], language, before


def _before_closing(line: str, fence: str, margin: int) -> str | None:
    """If `line` closes the fence, the code in front of that; mostly none."""
    line = line.rstrip()
    if not line.endswith(fence):
        return None
    rest = line.rstrip(fence[0])
    if not rest.strip():
        return "" if len(rest) < margin + 4 else None
    return None if fence[0] != "`" or "`" in rest or "#" in rest else rest
