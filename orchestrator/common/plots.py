"""What all plots share. They use no pyplot, and so no global state and no display."""

import io
import re
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from orchestrator.common.errors import require
from orchestrator.common.files import writing
from orchestrator.common.text import printable

# Okabe and Ito's colours, which the colour-blind can tell apart.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#999999")
IMAGE_SUFFIXES = (".png", ".svg", ".pdf")
_SIGNATURE = "Made by AntEvolve"  # By this, a figure in a task's folder is told from its data.


def new_axes(width: float, height: float, x_label: str, y_label: str) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(width, height), layout="constrained")
    axes = figure.add_subplot(xlabel=x_label, ylabel=y_label)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#eeeeee")
    axes.set_axisbelow(True)
    return figure, axes


def plain_label(text: str) -> str:
    """Matplotlib reads dollar signs as mathematics, and hides a label that starts with `_`."""
    return re.sub("^_", " _", printable(text).replace("$", r"\$"))


def save_figure(figure: Figure, path: Path) -> None:
    suffix = path.suffix.lower()
    require(suffix in IMAGE_SUFFIXES, f"{path} must end in one of {', '.join(IMAGE_SUFFIXES)}")
    with writing(path) as file:
        figure.savefig(file, format=suffix[1:], dpi=200, metadata={"Creator": _SIGNATURE})


def inline_svg(figure: Figure) -> str:
    """Draw the figure as an element of an HTML page, which needs no prologue or namespaces."""
    buffer = io.StringIO()
    figure.savefig(
        buffer, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
    )
    svg = buffer.getvalue()
    # Comments repeat each label unescaped; the labels themselves are drawn as paths.
    unwanted = r' xmlns(:\w+)?="[^"]*"| target="_blank"|<!--.*?-->|<style.*?</style>'
    return re.sub(unwanted, "", svg[svg.index("<svg") :], flags=re.DOTALL)
