"""Answers to what a file leaves open."""

from dataclasses import dataclass

from orchestrator.common.errors import InputError, require
from orchestrator.common.settings import SettingsGroup, setting

WHITESPACE = " "
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": WHITESPACE}


@dataclass(frozen=True)
class ReadOptions(SettingsGroup):
    """What is left at None is worked out from the file."""

    encoding: str | None = setting(None, "The files' encoding, such as cp1250.", "NAME")
    delimiter: str | None = setting(
        None, "The character between columns, or tab, or space.", "CHAR"
    )
    header: bool | None = setting(None, "Whether the first row names the columns.")
    columns: str | None = setting(
        None,
        "The columns with the nodes, by name or by number from 1. A third holds the weights.",
        "A,B",
    )
    bipartite: bool | None = setting(None, "Whether links join two different kinds of node.")
    ids: bool = setting(False, "Name nodes by id, where the file has labels too.")
    min_weight: float | None = setting(None, "Keep only links of at least this weight.", "W")
    sheet: str | None = setting(None, "The sheet of an Excel workbook.", "NAME")

    def __post_init__(self) -> None:
        super().__post_init__()
        require(
            self.separator is None or (len(self.separator) == 1 and self.separator not in '"\r\n'),
            "the delimiter must be one character other than a quote, or tab, or space",
        )
        require(
            self.columns is None or 2 <= len(set(self.column_names)) == len(self.column_names) <= 3,
            "columns must name two different columns, as in 2,3 or from,to, and at most one more",
        )
        try:
            "".encode(self.encoding or "utf-8")
        except (LookupError, ValueError):
            raise InputError(f"{self.encoding!r} is not a text encoding") from None

    @property
    def separator(self) -> str | None:
        return _DELIMITER_NAMES.get(self.delimiter or "", self.delimiter)

    @property
    def column_names(self) -> list[str]:
        return [name.strip() for name in self.columns.split(",")] if self.columns else []
