"""Answers to what a file leaves open."""

from dataclasses import dataclass

from orchestrator.common.errors import InputError, require

WHITESPACE = " "
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": WHITESPACE}


@dataclass(frozen=True)
class ReadOptions:
    """None means "work it out from the file"."""

    encoding: str | None = None
    """The text encoding."""
    delimiter: str | None = None
    """Edge lists: one character, `tab`, or `space` for any run of blanks."""
    header: bool | None = None
    """Edge lists: whether the first row names the columns."""
    columns: str | None = None
    """Edge lists: the two columns with the nodes, by name or by number from 1, as in `2,3`."""
    bipartite: bool = False
    """Edge lists: the two columns hold different kinds of node, even where their labels agree."""
    ids: bool = False
    """Name nodes by their ids, in a format that has labels too."""

    def __post_init__(self) -> None:
        require(
            self.separator is None or (len(self.separator) == 1 and self.separator not in '"\r\n'),
            "the delimiter must be one character other than a quote, or tab, or space",
        )
        require(
            self.columns is None or len(set(self.column_names)) == len(self.column_names) == 2,
            "columns must name two different columns, as in 2,3 or from,to",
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
