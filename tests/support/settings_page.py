"""Writes the tables of docs/settings.md from the settings' declarations."""

import re
from pathlib import Path

from orchestrator.cli.flags import ALL_GROUPS
from orchestrator.common.settings import declared
from orchestrator.service.settings import ClientSettings

PAGE = Path(__file__).parents[2] / "docs" / "settings.md"
TABLE = re.compile(r"^<!-- (\w+) -->\n(?:\|.*\n)*", re.MULTILINE)


def rewritten(page):
    """Each table follows a comment that names its group. A key stands only in its first table."""
    groups, seen = {group.__name__: group for group in (*ALL_GROUPS, ClientSettings)}, set()

    def table(match):
        rows = [f"<!-- {match[1]} -->", "| Key | Default | Range | Meaning |", "|---|---|---|---|"]
        for key, it in declared(groups[match[1]]).items():
            if key not in seen or match[1] == "ClientSettings":  # Those are of another file.
                flag = f" The flag is `{it.flag}`." if it.flag else ""
                rows.append(f"| `{key}` | {it.shown_default} | {it.range} | {it.help}{flag} |")
            seen.add(key)
        return "\n".join(rows) + "\n"

    return TABLE.sub(table, page)


if __name__ == "__main__":
    PAGE.write_text(rewritten(PAGE.read_text()))
