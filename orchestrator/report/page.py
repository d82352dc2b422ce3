"""The report: one HTML page that needs nothing else."""

import gzip
import hashlib
import json
from base64 import b64encode
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from importlib.resources import files
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from orchestrator.common.errors import require
from orchestrator.common.files import write_text
from orchestrator.common.plots import IMAGE_SUFFIXES, inline_svg, save_figure
from orchestrator.evolution.reader import RunReader
from orchestrator.evolution.records import Candidate, format_cost
from orchestrator.report import run_plots
from orchestrator.report.export import record
from orchestrator.report.overview import Overview

# Texts lie in the page compressed, and a click unpacks one parcel: so it opens as quickly with
# thousands of programs as with ten.
_PARCEL = 64
_TEXTS = ("source", "prompt", "reply")


def write_report(folders: Sequence[Path], out: Path) -> None:
    """The page; or only its main figure, if `out` has the suffix of an image."""
    suffix = out.suffix.lower()
    known = (".html", ".htm", *IMAGE_SUFFIXES)
    require(suffix in known, f"{out} must end in one of {', '.join(known)}")
    if suffix not in IMAGE_SUFFIXES:
        write_text(out, render_page(folders))
        return
    with ExitStack() as stack:
        runs = [run for _, run in _open(folders, stack)]
    save_figure(run_plots.comparison(runs) if len(runs) > 1 else run_plots.evolution(runs[0]), out)


def render_page(folders: Sequence[Path]) -> str:
    assets = files(__package__) / "assets"
    script, style = ((assets / name).read_text("utf-8") for name in ("page.js", "page.css"))
    environment = Environment(
        loader=PackageLoader(__package__, "assets"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["cost"] = format_cost
    with ExitStack() as stack:
        opened = _open(folders, stack)
        runs = [run for _, run in opened]
        sections = [
            {
                "run": run,
                "evolution": inline_svg(run_plots.evolution(run, link_prefix=f"#run{number}-")),
                "spend": inline_svg(run_plots.spend(run)),
                "parcels": list(_parcels(reader, run.candidates)),
            }
            for number, (reader, run) in enumerate(opened)
        ]
    return environment.get_template("page.html").render(
        runs=runs,
        sections=sections,
        comparison=inline_svg(run_plots.comparison(runs)) if len(runs) > 1 else None,
        parcel_size=_PARCEL,
        script=script,
        script_hash=b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        style=style,
    )


def _open(folders: Sequence[Path], stack: ExitStack) -> list[tuple[RunReader, Overview]]:
    names = [folder.resolve().name for folder in folders]
    if len(set(names)) < len(names):
        names = list(map(str, folders))
    opened = []
    for folder, name in zip(folders, names, strict=True):
        reader = stack.enter_context(RunReader(folder))
        opened.append((reader, Overview.of(reader, name)))
    return opened


def _parcels(reader: RunReader, candidates: Sequence[Candidate]) -> Iterator[str]:
    for start in range(0, len(candidates), _PARCEL):
        # Relatives, and prompts that quote them, share most lines: each is kept once.
        lines: dict[str, int] = {}
        records = [record(reader, each) for each in candidates[start : start + _PARCEL]]
        for fields in records:
            for name in _TEXTS:
                text = fields[name].split("\n") if fields[name] else ()
                fields[name] = [lines.setdefault(line, len(lines)) for line in text]
        parcel = json.dumps({"lines": list(lines), "records": records}, separators=(",", ":"))
        yield b64encode(gzip.compress(parcel.encode(), compresslevel=6, mtime=0)).decode()
