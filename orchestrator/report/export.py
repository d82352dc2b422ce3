"""A run's candidates as flat records: for JSON Lines, CSV and the terminal."""

import csv
import difflib
import io
import json
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from orchestrator.common.text import spreadsheet_cell
from orchestrator.evolution.reader import RunReader
from orchestrator.evolution.records import Candidate


def record(reader: RunReader, candidate: Candidate) -> dict[str, Any]:
    """All that is stored about a candidate."""
    details = reader.details(candidate.id)
    own = ("id", "index", "outcome", "score", "validation_score", "message", "model", "proposed_at")
    return {
        **{name: getattr(candidate, name) for name in own},
        **asdict(candidate.lineage),
        **asdict(candidate.usage),
        "cases": [case.to_json() for case in details.cases],
        "source": details.source,
        "prompt": details.prompt,
        "reply": details.reply,
        "rating": candidate.rating,
    }


def diff_from_parent(reader: RunReader, candidate: Candidate) -> str:
    """A unified diff from the best parent; empty if there is no parent, or no source."""
    source = reader.details(candidate.id).source
    if source is None or not candidate.lineage.parents:
        return ""
    parent = reader.program(candidate.lineage.parents[0])
    before = (reader.details(parent.id).source or "").splitlines()
    names = f"program {parent.index}", f"candidate {candidate.id}"
    return "\n".join(difflib.unified_diff(before, source.splitlines(), *names, lineterm=""))


def json_lines(reader: RunReader) -> Iterator[str]:
    for candidate in reader.candidates():
        yield json.dumps(record(reader, candidate), allow_nan=False) + "\n"


def csv_lines(reader: RunReader) -> Iterator[str]:
    for candidate in reader.candidates():
        fields = record(reader, candidate)
        buffer = io.StringIO()
        writer = csv.writer(buffer)
        if candidate.id == 0:
            writer.writerow(fields)
        writer.writerow(map(_cell, fields.values()))
        yield buffer.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, list | tuple):
        return json.dumps(value)
    return spreadsheet_cell(value.replace("\0", "\\x00")) if isinstance(value, str) else value
