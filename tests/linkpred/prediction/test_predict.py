import csv
import io
import json
import subprocess
import sys

import networkx as nx
import numpy as np
import pytest

from orchestrator.common.errors import InputError, ProgramError
from orchestrator.linkpred.data.network import Network
from orchestrator.linkpred.prediction.request import predict_links
from orchestrator.linkpred.prediction.scorer import with_memory_for
from orchestrator.sandbox import Limits
from tests.support.predictors import COMMON_NEIGHBOURS

KITE = '=cmd,007\n=cmd,7\n"Smith, J.",007\n"Smith, J.",7\n007,7\n7,São Paulo\n7,007\n'


@pytest.fixture
def method(tmp_path):
    (tmp_path / "common.py").write_text(COMMON_NEIGHBOURS)
    (tmp_path / "kite.csv").write_text(KITE, encoding="utf-8")
    return tmp_path / "common.py"


@pytest.fixture
def predict(method, sandbox):
    return lambda graph, **asked: predict_links(graph, method=method, sandbox=sandbox, **asked)


def test_the_command_prints_the_files_own_labels_safe_for_spreadsheets(method, antevolve):
    result = antevolve("predict", "kite.csv", "--top", 2, "--method", method)
    assert list(csv.reader(io.StringIO(result.stdout))) == [
        ["source", "target", "score"],
        ["'=cmd", "Smith, J.", "2.0"],
        ["007", "São Paulo", "1.0"],
    ]
    assert "kite: 5 nodes, 6 links; dropped 1 repeated or reversed link" in result.stderr


def test_pairs_are_scored_in_their_own_order_and_direction(method, antevolve, tmp_path):
    (tmp_path / "pairs.csv").write_text("source;target\nSmith, J.;=cmd\n7;007\n=cmd;Smith, J.\n")
    result = antevolve("predict", "kite.csv", "--pairs", "pairs.csv", "--method", method, "--json")
    rows = [tuple(row.values()) for row in json.loads(result.stdout)["predictions"]]
    assert rows == [("Smith, J.", "=cmd", 2), ("7", "007", 2), ("=cmd", "Smith, J.", 2)]
    assert "already linked: 1 of the 3 pairs" in result.stderr


def test_an_unknown_node_is_named_with_its_line(predict, tmp_path):
    (tmp_path / "pairs.csv").write_text("7,007\n\n7,07\n")
    with pytest.raises(InputError, match=r"pairs\.csv: line 3: the network has no node '07'"):
        predict(tmp_path / "kite.csv", pairs=tmp_path / "pairs.csv")


def test_printed_predictions_can_be_read_back_as_pairs(predict, tmp_path):
    (tmp_path / "pairs.csv").write_text('source,target,score\n\'=cmd,"Smith, J.",0.1\n')
    assert predict(tmp_path / "kite.csv", pairs=tmp_path / "pairs.csv")[0].score == 2


def test_a_graph_and_an_array_get_their_own_nodes_back(predict):
    grid = nx.grid_2d_graph(2, 2)
    assert predict(grid) == [((0, 0), (1, 1), 2), ((0, 1), (1, 0), 2)]
    links = np.array([[10, 9_000_000_000], [9_000_000_000, 30]])
    assert predict(links, pairs=[(30, 10)]) == [(30, 10, 1)]


def test_a_two_mode_network_gets_only_links_between_its_kinds(predict, tmp_path):
    (tmp_path / "out.ratings").write_text("% bip\n1 1\n2 1\n2 2\n")
    assert predict(tmp_path / "out.ratings") == [("1", "2", 0)]


@pytest.mark.parametrize(
    ("graph", "asked", "cause"),
    [
        ([], {}, "no link"),
        ([(1, 2)], {}, "one link"),
        (nx.complete_graph(4), {}, "complete"),
        (np.eye(5), {}, "adjacency matrix"),
        ([(1, 2), (3, None)], {}, "row 1 is not a pair"),
        (nx.path_graph(4), {"top": 0}, "top must be"),
        (nx.path_graph(4), {"top": 1, "pairs": [(0, 2)]}, "cannot go with"),
        (nx.path_graph(4), {"pairs": [(0, 2), (1, 1)]}, "row 1: 1 is paired with itself"),
    ],
)
def test_a_question_without_an_answer_is_refused(graph, asked, cause, predict):
    with pytest.raises(InputError, match=cause):
        predict(graph, **asked)


def test_a_backends_name_in_place_of_a_sandbox_is_refused():
    with pytest.raises(InputError, match=r"must be a Sandbox, such as .*, not 'local'"):
        predict_links(nx.path_graph(4), sandbox="local")


def test_as_a_library_it_prints_nothing(method):
    script = (
        "from orchestrator import *; "
        "box = Sandbox(Limits(), SandboxSettings('local', warm=0)); "
        f"predict_links([(0, 1), (1, 2)], method={str(method)!r}, sandbox=box); box.close()"
    )
    assert subprocess.check_output([sys.executable, "-c", script]) == b""


def test_a_failing_method_is_a_program_error(predict, method):
    method.write_text("def predict(*_): raise KeyError('mine')")
    with pytest.raises(ProgramError, match="KeyError: 'mine'"):
        predict(nx.path_graph(4))


def test_the_default_memory_grows_with_the_network_but_a_chosen_one_does_not():
    large = Network("large", 2, np.zeros((1_050_000, 2), dtype=np.int64))
    assert with_memory_for(Limits(), large).memory_bytes >= 4 * 1024**3
    assert with_memory_for(Limits(memory="1G"), large).memory == "1G"


@pytest.mark.slow
def test_the_default_method_finds_a_link_taken_out_of_a_clique():
    graph = nx.ring_of_cliques(8, 6)
    graph.remove_edge(14, 15)
    assert predict_links(graph, top=1)[0][:2] == (14, 15)
