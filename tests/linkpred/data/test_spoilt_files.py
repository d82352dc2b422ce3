"""Files that were downloaded, and then edited or saved again by a spreadsheet."""

import pytest

from orchestrator.common.errors import InputError
from orchestrator.linkpred.data.readers import read_network

EDGES = "# source, target, weight\n0,1,2\n1,2,0\n0,2,1\n"
NODES = "# index, name\n0,a\n1,b\n2,c\n3,d\n"
RING = "".join(f"{node},{(node + 1) % 30}\n" for node in range(30))


@pytest.fixture
def read(tmp_path):
    def read(edges, nodes=None):
        (tmp_path / "edges.csv").write_text(edges)
        (tmp_path / "nodes.csv").write_text(nodes or "")
        return read_network(tmp_path if nodes else tmp_path / "edges.csv")

    return read


@pytest.mark.parametrize(
    ("edges", "nodes"),
    [
        (" weight, target,# source\n2,1,0\n0,2,1\n1,2,0\n", NODES),
        (EDGES, NODES.replace(",", ";")),
        (EDGES, NODES.replace(",", "\t")),
        (EDGES, f"{NODES}  \n,\n"),
        (EDGES, f"My nodes\n\n{NODES}"),
        (EDGES, '"# INDEX"," NAME"\n0, a \n1, "b"\n2,c\n3,d\n'),
    ],
)
def test_netzschleuders_two_files_keep_their_links_and_names(edges, nodes, read):
    labelled = read(edges, nodes)
    assert labelled.labels == list("abcd")
    assert sorted(map(sorted, labelled.network.links.tolist())) == [[0, 1], [0, 2], [1, 2]]


def test_another_kind_of_node_list_is_not_passed_over_in_silence(read):
    assert "nodes.csv was not read" in read(RING, "Id,Label\n0,a\n").summary


def test_a_first_row_without_its_source_is_no_header(read):
    with pytest.raises(InputError, match="line 2: a link needs two nodes"):
        read(EDGES.replace("0,1,2", ",1,2"))


@pytest.mark.parametrize("error", ["#REF!", "#DIV/0!", "#VALUE!", "#NAME?"])
@pytest.mark.parametrize("row", ["{},3", "3,{}"])
def test_a_spreadsheets_error_is_no_node(row, error, read):
    labelled = read(f"{RING}{row.format(error)}\n")
    assert labelled.network.node_count == 30
    assert f"left out 1 row with {error} for a node" in labelled.notes


@pytest.mark.parametrize(
    ("label", "note"),
    [("about 7", "'about 7' was read as a node"), ("1.2E+01", "'1.2E+01' and '12' are different")],
)
def test_a_spoilt_number_is_pointed_out(label, note, read):
    assert note in read(f"{RING}{label},3\n").summary
