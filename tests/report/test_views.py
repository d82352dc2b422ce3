import csv
import json
import re
from dataclasses import replace

import pytest

from orchestrator.common.errors import InputError
from orchestrator.evolution.race import Race
from orchestrator.evolution.reader import RunReader
from orchestrator.evolution.writer import RunWriter
from orchestrator.report import run_plots
from orchestrator.report.overview import Breakdown, Overview
from orchestrator.report.page import render_page, write_report
from tests.support.stored_runs import TASK, accepted, add, new_store


@pytest.fixture
def antevolve(antevolve_in_process):
    return antevolve_in_process


@pytest.fixture
def overview(run):
    with RunReader(run.folder) as reader:
        return Overview.of(reader, "run")


def test_figure_one_shows_every_program_the_lineage_the_merge_and_both_curves(overview):
    (axes,) = run_plots.evolution(overview).axes
    drawn = {line.get_label(): line.get_xydata().tolist() for line in axes.lines}
    assert axes.collections[0].get_offsets()[:, 1].tolist() == [0.5, 0.7, 0.6, 0.9, 0.8]
    assert drawn["lineage of the best"] == [[0, 0.5], [1, 0.7], [3, 0.9]]
    assert [y for _, y in drawn["best so far: rating"]] == [0.5, 0.7, 0.7, 0.9, 0.9]
    assert [y for _, y in drawn["best so far: validation"]] == [0.49, 0.65, 0.65, 0.62, 0.62]
    assert drawn["islands merge"][0][0] == 2.5


def test_spend_counts_rejected_replies_too(overview):
    (line,) = run_plots.spend(overview).axes[0].lines
    assert line.get_xdata() == pytest.approx([0, 0.01, 0.04, 0.05])


def test_each_operator_is_credited_with_its_own_improvements(overview):
    assert overview.by_operator() == [
        Breakdown("crossover", proposed=1, accepted=1, improvements=1, records=1, cost_usd=0.01),
        Breakdown("mutation", proposed=4, accepted=3, improvements=1, records=1, cost_usd=0.04),
    ]


def test_the_page_names_no_address_and_lets_no_markup_through(run):
    page = render_page([run.folder])
    assert not re.search(r"https?://|<img|<i>", page)
    assert "&lt;img" in page


def test_a_run_that_has_only_begun_has_a_page(tmp_path):
    with RunWriter.create(tmp_path, {"islands": 1, "island_programs": 0}, TASK, "a proposer"):
        assert "waiting" in render_page([tmp_path])


@pytest.mark.parametrize(("name", "start"), [("one.png", b"\x89PNG"), ("one.svg", b"<?xml")])
def test_the_figure_can_be_had_alone(run, tmp_path, name, start):
    write_report([run.folder], tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(start)


def test_a_report_never_overwrites_a_store(run):
    with pytest.raises(InputError, match="must end in"):
        write_report([run.folder], run.folder / "run.db")


def test_export_keeps_text_whole_in_json_and_harmless_in_csv(run, antevolve, tmp_path):
    records = list(map(json.loads, antevolve("export", run.folder).stdout.splitlines()))
    assert [record["index"] for record in records] == [0, 1, 2, None, 3, 4]
    assert records[3]["reply"] == f"reply {run.hostile}"

    antevolve("export", run.folder, "--out", "run.csv")
    with open(tmp_path / "run.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["score"] for row in rows] == ["0.5", "0.7", "0.6", "", "0.9", "0.8"]
    assert rows[3]["source"] == "'@SUM(1)"
    assert not any(cell.startswith(("=", "@")) for row in rows for cell in row.values())


def test_show_gives_the_diff_and_sends_the_terminal_no_escapes(run, antevolve):
    shown = antevolve("show", run.folder, 3).stdout
    assert "-y = 0\n+y = 2" in shown
    assert "only case" in shown
    assert "==== prompt ====" in shown
    assert "\x1b" not in shown + antevolve("show", run.folder).stdout
    assert "no accepted program 9" in antevolve("show", run.folder, 9, expect=2).stderr


def test_a_rating_is_shown_beside_the_score_and_never_called_one(antevolve, tmp_path):
    with new_store(tmp_path / "raced") as store:
        add(store, replace(accepted(0.7), race=Race(0.75, [[0.7], [0.8]])))
        add(store, replace(accepted(0.9), race=Race(0.6, [[0.9], [0.3]])))
        overview = Overview.of(store, "raced")
    header, *rows = (line.split() for line in antevolve("show", "raced").stdout.splitlines())
    assert [row[3:5] for row in (header, *rows[1:])] == [
        ["score", "rating"],
        ["0.7", "0.75"],
        ["0.9", "0.6"],
    ]
    assert overview.figures["Training score of the best"] == "0.7 (program 1)"
    assert overview.figures["Rating of the best"] == "0.75"
    figures = run_plots.evolution(overview), run_plots.spend(overview)
    for figure in (*figures, run_plots.comparison([overview])):
        assert "rating" in figure.axes[0].get_ylabel().lower()
