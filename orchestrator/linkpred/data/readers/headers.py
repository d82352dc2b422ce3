"""Tells a header from a link, by the words that people name columns with."""

import re

from orchestrator.linkpred.data.readers.cells import MISSING, is_number

_KNOWN_PAIRS = (
    ("source", "target"),
    ("source", "destination"),
    ("source", "dest"),
    ("src", "dst"),
    ("src", "dest"),
    ("src", "tgt"),
    ("src", "trg"),
    ("from", "to"),
    ("origin", "destination"),
    ("origin", "dest"),
    ("start", "end"),
    ("head", "tail"),
    ("bait", "prey"),
    ("ego", "alter"),
    ("sender", "receiver"),
    ("sender", "recipient"),
    ("quelle", "ziel"),
    ("origen", "destino"),
    ("source", "cible"),
)
_MOST_COLUMNS = 200
_AFFIX = re.compile(r"^(node|vertex|id)+|(node|vertex|id|name|label)+$")
_COLUMN_WORD = re.compile(
    r"([uvij]|v|x|id|node|vertex|name|label|col|column|var|source|target|user|person|friend|actor"
    r"|author|character|member|group|item|product|movie|paper|citing|cited|follower|followee"
    r"|followed|parent|child|gene|protein|interactor|plant|pollinator|host|parasite|predator|prey"
    r"|drug|disease|city|station|airport|country|team|word|left|right|first|second)"
    r"(id|name)?([012abxy]|one|two)?(id|name)?"
)
_WEIGHT = re.compile(
    r"weights?|w|values?|score|strength|counts?|n|freq|frequency|corr|correlation|cor|r|similarity"
    r"|confidence|visits|linked|connected"
)
_TIME = re.compile(r"t|time|timestamp|date|datetime|year|month|day|week|duration")
_ATTRIBUTE = re.compile(
    r"type|kind|relation|relationship|sign|rating|distance|length|cost|age|pvalue"
    r"|lat|latitude|lon|lng|longitude"
)
_RULE = re.compile(r":?[-=_+]{2,}:?")
_BRACKETED = re.compile(r"[(\[<].*[)\]>]")
_TYPE = re.compile(
    r"str|string|text|chr|character|int|int32|int64|integer|number|numeric|float|double|id|name"
)
_FEWEST_NUMBERS = 3
_WORDS = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+")


def find_named_columns(fields: list[str]) -> tuple[int, int] | None:
    """Find the places of two columns with names such as `Source` and `Target`."""
    names = [_AFFIX.sub("", _plain(field)) for field in fields]
    for source, target in _KNOWN_PAIRS:
        if source in names and target in names:
            return names.index(source), names.index(target)
    return None


def find_twin_columns(fields: list[str]) -> tuple[int, int] | None:
    """Find the places of two columns with names such as `gene_a` and `gene_b`."""
    names = list(map(_plain, fields[:_MOST_COLUMNS]))
    for place, name in enumerate(names):
        twin = name[:-1] + {"1": "2", "a": "b"}.get(name[-1:], "?")
        if len(name) > 2 and twin in names:
            return place, names.index(twin)
    return None


def reads_as_header(fields: list[str], body: list[list[str]]) -> bool:
    """Tell whether a first row, whose labels no other row has, names the columns of `body`."""
    for place, name in enumerate(fields[:_MOST_COLUMNS]):
        values = [row[place] for row in body if place < len(row) and row[place]]
        names_numbers = values and not is_number(name) and all(map(is_number, values))
        if names_numbers and (place > 1 or not any(map(is_number, fields[:2]))):
            return True
        is_category = len(fields) > 2 and 0 < len(set(values)) ** 2 <= len(values) / 2
        if is_category and not any(set(fields) & set(row) for row in body):
            return True
    if len(fields) > 2 and _plain(fields[0]) in ("id", "edgeid", "edge"):
        return True
    stem = fields[0].rstrip("0123456789")
    if stem != fields[0] and any(re.fullmatch(rf"{re.escape(stem)}\d+", row[0]) for row in body):
        return False  # `node1 node2`, above `node3 node4`.
    return has_column_words(fields)


def reads_as_units(fields: list[str], body: list[list[str]]) -> bool:
    """Tell whether a row between the header and `body` gives units or types, or is a drawn line."""
    words = {cell for cell in fields if cell and cell not in MISSING}
    if not words or any(map(is_number, words)) or not all(map(words.isdisjoint, body)):
        return False
    if all(_RULE.fullmatch(word) or _TYPE.fullmatch(word.lower()) for word in words):
        return True
    columns = [
        [row[place] for row in body if place < len(row) and row[place] not in MISSING]
        for place, cell in enumerate(fields[:_MOST_COLUMNS])
        if cell in words
    ]
    if all(map(_BRACKETED.fullmatch, words)):
        return not any(_BRACKETED.fullmatch(cell) for column in columns for cell in column)
    values = ([cell for cell in column if cell] for column in columns)
    return any(len(cells) >= _FEWEST_NUMBERS and all(map(is_number, cells)) for cells in values)


def has_column_words(fields: list[str]) -> bool:
    """Tell whether these are words that columns of nodes are commonly named with."""
    are_column_words = all(_COLUMN_WORD.fullmatch(_plain(field)) for field in fields[:2])
    return are_column_words or find_named_columns(fields) is not None


def names_a_weight(name: str) -> bool:
    """Tell whether a column's name ends in a word for the strength of a link."""
    return _ends_in(_WEIGHT, name)


def names_a_time(name: str) -> bool:
    """Tell whether a column's name ends in a word for a time."""
    return _ends_in(_TIME, name)


def names_an_attribute(name: str) -> bool:
    """Tell whether a column's name is that of something said about a link, and not of a node."""
    return len(name) > 1 and any(_ends_in(words, name) for words in (_WEIGHT, _TIME, _ATTRIBUTE))


def _ends_in(words: re.Pattern[str], name: str) -> bool:
    *earlier, last = _WORDS.findall(name[:100]) or [""]
    return words.fullmatch(last.lower()) is not None and (len(last) > 1 or not earlier)


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name[:100].lower())
