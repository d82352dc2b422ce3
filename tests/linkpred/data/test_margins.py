"""What stands around a table and is no link: totals, units and Markdown's fences."""

import networkx as nx
import pytest

from orchestrator.common.errors import InputError
from orchestrator.linkpred.data.readers import ReadOptions, read_network, read_pairs

KARATE = nx.karate_club_graph()
NUMBERED = [(str(u), str(v)) for u, v in KARATE.edges]
NAMED = [(f"n{u}", f"n{v}") for u, v in NUMBERED]


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "network").write_text(text)
        return read_network(tmp_path / "network", ReadOptions(**options), guess_kinds=True)

    return read


def rows(row, links):
    return "".join(row.format(u=u, v=v, w=i % 7 + 1) + "\n" for i, (u, v) in enumerate(links))


def assert_holds(labelled, links):
    found = {frozenset(labelled.labels[end] for end in link) for link in labelled.network.links}
    assert found == set(map(frozenset, links))
    assert set(labelled.labels) == {node for link in links for node in link}


@pytest.mark.parametrize("links", [NUMBERED, NAMED], ids=["numbered", "named"])
@pytest.mark.parametrize(
    ("header", "row", "foot"),
    [
        ("source,target", "{u},{v}", "Total,78"),
        ("source,target,weight", "{u},{v},{w}", "Total,,309"),
        ("who,whom,calls", "{u},{v},{w}", "TOTAL,Total,309"),
        ("source;target;weight", "{u};{v};{w}", ";Summe:;309,0"),
        ("source,target,weight", "{u},{v},{w}", '"Total links",-,"1,309"\n\nAverage,-,3.96'),
        ("", "{u} {v} {w}", "Grand Total 309"),
        ("", "{u}\t{v}", "(78 rows)"),
    ],
)
def test_totals_below_a_list_are_left_out(header, row, foot, links, read):
    labelled = read(f"{header}\n{rows(row, links)}{foot}\n")
    assert_holds(labelled, links)
    assert "left out line 80, which sums up the table" in labelled.notes


def test_totals_below_a_matrix_are_left_out(read):
    text = ",a,b,c,d\na,0,1,1,0\nb,1,0,0,0\nc,1,0,0,1\nd,0,0,1,0\nTotal,2,1,2,1\n"
    labelled = read(text)
    assert_holds(labelled, ["ab", "ac", "cd"])
    assert "left out line 6, which sums up the table" in labelled.notes


@pytest.mark.parametrize(
    "links",
    [
        [*NAMED, ("Total", "Shell")],
        [*NAMED, ("Total", "2004"), ("Total", "2005")],
        [("Total", "2004"), *NAMED, ("Total", "2005")],
        [("BP", "Total"), *NAMED, ("Total", "2005")],
    ],
)
def test_a_node_may_be_called_total(links, read):
    labelled = read("source,target\n" + rows("{u},{v}", links))
    assert_holds(labelled, links)
    assert "'Total' was read as a node" in labelled.notes


def test_a_pair_may_name_a_node_called_total(read, tmp_path):
    labelled = read(rows("{u},{v}", [("Total", "1"), *NUMBERED]))
    (tmp_path / "pairs").write_text("0,9\nTotal,2\n")
    assert read_pairs(tmp_path / "pairs", labelled).written == [("0", "9"), ("Total", "2")]


@pytest.mark.parametrize("links", [NUMBERED, NAMED], ids=["numbered", "named"])
@pytest.mark.parametrize(
    ("header", "units", "row"),
    [
        ("source,target,distance", "id,id,km", "{u},{v},{w}"),
        ("source,target,distance", ",,km", "{u},{v},{w}"),
        ("source,target,distance", "-,-,m/s", "{u},{v},{w}"),
        ("distance,source,target", "km,station,stop", "{w},{u},{v}"),
        ("source,target", "(sender),[receiver]", "{u},{v}"),
        ("source,target", "string,string", "{u},{v}"),
        ("source target", "------ ------", "{u} {v}"),
        ("| source | target |", "|:---|---:|", "| {u} | {v} |"),
    ],
)
def test_units_below_the_header_are_left_out(header, units, row, links, read):
    text = f"{header}\n{units}\n{rows(row, links)}"
    for options in ({}, {"columns": "source,target"}):
        labelled = read(text, **options)
        assert_holds(labelled, links)
        assert "left out line 2, which describes the columns" in labelled.notes


@pytest.mark.parametrize(
    ("first", "weight"),
    [(("a", "b"), "3"), (("a", "b"), "NA"), (("a", "n1"), "unknown"), (("(a)", "(b)"), "3")],
)
def test_an_unusual_first_link_is_kept(first, weight, read):
    text = f"source,target,weight\n{','.join(first)},{weight}\n" + rows("{u},{v},{w}", NAMED)
    assert_holds(read(text), [first, *NAMED])


@pytest.mark.parametrize(
    "content",
    [
        "source,target\n" + rows("{u},{v}", NUMBERED),
        rows("{u} {v}", NUMBERED),
        "\n".join(nx.generate_gml(KARATE)) + "\n",
        "\n".join(nx.generate_gexf(KARATE)) + "\n",
    ],
    ids=["csv", "list", "gml", "gexf"],
)
@pytest.mark.parametrize(
    "wrapping",
    ["```\n{}```", "~~~text\n{}~~~\n", "Sure, here it is:\n\n```csv\n{}```\nEnjoy, Bo\n"],
)
def test_only_the_inside_of_a_code_fence_is_read(wrapping, content, read):
    labelled = read(wrapping.format(content))
    assert_holds(labelled, NUMBERED)
    assert "inside the Markdown code fence" in labelled.summary


def test_formats_that_are_known_by_their_first_line_are_known_inside_a_fence(read):
    assert read("```\n(0, 0) (0, 1)\n(0, 1) (1, 1)\n```\n").network.node_count == 3
    assert_holds(read("```\n# a\nb\n# b\nc\n# c\nd\n```\n"), ["ab", "bc", "cd"])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("```csv\na,b\nb,c\n", "line 1: this code fence is never closed"),
        ("```\na,b\n```\n```\nb,c\n```\n", "line 4: a second code fence"),
        (rows("{u},{v}", NAMED) + "```\na,b\n```\n", "line 79: .* 78 lines lie outside"),
        ("Links:\n```\na,b\nb,c\nc\n```\n", "line 5: a link needs two nodes"),
    ],
    ids=["open", "two", "outside", "line"],
)
def test_a_doubtful_code_fence_is_refused(text, cause, read):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_a_code_fence_within_a_value_is_text(read):
    remark = "see\n```\ncode\n```\n"
    assert_holds(read(f'source,target,remark\na,b,"{remark}"\nb,c,none\n'), ["ab", "bc"])
    graph = nx.Graph([("a", "b", {"remark": remark})])
    assert_holds(read("\n".join(nx.generate_graphml(graph))), ["ab"])
