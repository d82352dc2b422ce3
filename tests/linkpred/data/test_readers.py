import bz2
import contextlib
import gzip
import io
import lzma
import tarfile
import zipfile

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import mmwrite

from orchestrator.common.errors import InputError
from orchestrator.linkpred.data.readers import ReadOptions, read_network

LINKS = [("Ana", "São Paulo"), ("Smith, J.", "Ana"), ("007", "7"), ("NA", "null"), ("7", "Ana")]
CSV = 'Ana,São Paulo\n"Smith, J.",Ana\n007,7\nNA,null\n7,Ana\n'
TSV = "".join(f"{u}\t{v}\n" for u, v in LINKS)
PATH = [("1", "2"), ("2", "3"), ("3", "4")]
MTX = "%%MatrixMarket matrix coordinate pattern general\n"


def zipped(files):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as output:
        for name, content in files.items():
            output.writestr(name, content)
    return archive.getvalue()


def tarred(files):
    archive = io.BytesIO()
    with tarfile.open(fileobj=archive, mode="w:bz2") as output:
        for name, content in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            output.addfile(member, io.BytesIO(content))
    return archive.getvalue()


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("readers") / "network"

    def read(content, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_network(path, ReadOptions(**options))

    return read


def links_of(labelled):
    return as_set((labelled.labels[u], labelled.labels[v]) for u, v in labelled.network.links)


def as_set(links):
    return set(map(frozenset, links))


SAME_NETWORK = {
    "plain": CSV,
    "header": f"Source,Target\n{CSV}",
    "unusual header": f"Person,Friend\n{CSV}",
    "title": f"Who knows whom, 2024\n\nsource,target\n{CSV}",
    "title with a comma": f"Friends, 2024\nperson,friend\n{CSV}",
    "padded title": f"Who knows whom,\n,\n{CSV},\n",
    "joined files": f"from,to\n{CSV}from,to\n{CSV}",
    "tabs": TSV,
    "semicolons": TSV.replace("\t", ";"),
    "Excel's hint": "sep=|\n" + TSV.replace("\t", "|"),
    "quoted words": "".join(f'"{u}"  "{v}"\n' for u, v in LINKS),
    "spaces round commas": "".join(f' "{u}" , {v} \n' for u, v in LINKS),
    "later columns": "weight;target;source\n" + "".join(f"0,5;{v};{u}\n" for u, v in LINKS),
    "named by its numbers": "who,whom,n\n" + CSV.replace("\n", ",1\n"),
    "notes over lines": "source,target,note\n" + CSV.replace("\n", ',"a\nb,c"\n'),
    "pandas": ",0,1\n" + "".join(f'{n},"{u}",{v}\n' for n, (u, v) in enumerate(LINKS)),
    "R": '"V1" "V2"\n' + "".join(f'"{n}" "{u}" "{v}"\n' for n, (u, v) in enumerate(LINKS, 1)),
    "CR": CSV.replace("\n", "\r"),
    "CRLF": CSV.replace("\n", "\r\n"),
    "BOM": f"source,target\n{CSV}".encode("utf-8-sig"),
    "UTF-16": TSV.encode("utf-16"),
    "UTF-16 without a mark": TSV.encode("utf-16-be"),
    "Windows-1252": CSV.encode("cp1252"),
    "gzip": gzip.compress(CSV.encode()),
    "bzip2": bz2.compress(CSV.encode()),
    "xz": lzma.compress(CSV.encode()),
    "zip": zipped({"a.csv": CSV, "README": "hello", "__MACOSX/._a.csv": "x"}),
}


@pytest.mark.parametrize("form", SAME_NETWORK)
def test_an_edge_list_is_the_same_network_however_it_was_saved(form, read):
    labelled = read(SAME_NETWORK[form])
    assert links_of(labelled) == as_set(LINKS)
    assert labelled.labels == read(CSV).labels


@pytest.mark.parametrize(
    "content",
    [
        "# Directed graph: x\n# FromNodeId\tToNodeId\n1\t2\n2\t3\n#9\t9\n3\t4\n",
        "% sym unweighted\n% 3 4 4\n1 2\t1 999\n2 3\t1 999\n3 4\t1 999\n",
        tarred({"x/out.x": b"% sym\n1 2\n2 3\n3 4\n", "x/meta.x": b"a: b", "x/README.x": b"hi"}),
        "1 2 {'weight': 1, 'kind': \"it's\"}\n2 3 {}\n3 4 {}\n",
        "1 2 0,5\n2 3 # a remark\n3 4\n",
        "My network\nwho whom\n1 2\n2 3\n3 4\n",
        "graph [ node [id 1] node [id 2] node [id 3] node [id 4] edge [source 1 target 2]\n"
        "edge [source 2 target 3] edge [source 3 target 4] edge [source 3 target 4] ]",
        "*Vertices 4\n*Arcslist\n2 1 3\n*Edges\n3 4 2.5 c Blue\n*Partition x\n*Vertices 4\n1",
        "*Vertices 4\n*Matrix\n0 1 0 0\n1 0 1 0\n0 1 0 1\n0 0 1 0\n",
        "%%MatrixMarket matrix array real symmetric\n4 4\n0\n1\n0\n0\n0\n1\n0\n0\n1\n0\n",
    ],
    ids=range(10),
)
def test_the_dialects_of_collections_and_tools_are_read(content, read):
    assert links_of(read(content)) == as_set(PATH)


@pytest.mark.parametrize("write", [nx.write_gml, nx.write_graphml, nx.write_gexf, nx.write_pajek])
def test_graph_formats_keep_labels_and_nodes_without_links(write, read):
    graph, file = nx.DiGraph([*LINKS, ("R&D <x>", "7")]), io.BytesIO()
    graph.add_node("alone")
    write(graph, file)
    labelled = read(gzip.compress(file.getvalue()))
    assert (labelled.labels, links_of(labelled)) == (list(graph), as_set(graph.edges))
    assert "dropped direction" in labelled.summary


def test_matrix_market_is_read_as_scipy_writes_it(read):
    graph, file = nx.karate_club_graph(), io.BytesIO()
    mmwrite(file, nx.to_scipy_sparse_array(graph))
    assert as_set(read(file.getvalue()).network.links.tolist()) == as_set(graph.edges)


def test_netzschleuder_gives_names_and_nodes_without_links(read):
    nodes = '# index, name, _pos\n0,"A \\"B\\"","array([1, 2])"\n1,C,x\n2,D,x\n'
    archive = zipped({"edges.csv": "# source, target\n0,2\n", "nodes.csv": nodes, "gprops.csv": ""})
    assert (read(archive).labels, links_of(read(archive))) == (
        ['A "B"', "C", "D"],
        as_set([('A "B"', "D")]),
    )
    assert read(archive, ids=True).labels == ["0", "1", "2"]


def test_ids_are_used_where_labels_are_not_distinct(read):
    labelled = read('*Vertices 2\n1 "a"\n2 "a"\n*Edges\n1 2')
    assert labelled.labels == ["1", "2"]
    assert "share a label" in labelled.summary


@pytest.mark.parametrize(
    "content", ["% bip unweighted\n1 1\n2 1\n2 3\n", f"{MTX}2 3 3\n1 1\n2 1\n2 3"]
)
def test_the_two_kinds_of_a_two_mode_network_are_kept_apart(content, read):
    labelled = read(content)
    assert (labelled.first_kind, len(labelled.network.links)) == (2, 3)
    assert (labelled.network.links[:, 1] >= 2).all()


def test_gaps_between_ids_take_no_room(read):
    labelled = read("9000000000 1\n20 1\n")
    assert (labelled.network.node_count, labelled.labels) == (3, ["1", "20", "9000000000"])


def test_one_line_says_what_was_dropped(read):
    assert read("a b 1 999\nb a 2 999\na b 1 999\nc c 1 999\nb c 1 999\n").summary == (
        "network: 3 nodes, 2 links; "
        "dropped weights and other link data, 2 repeated or reversed links, 1 self-loop; "
        "nodes from columns 1 and 2"
    )


@pytest.mark.parametrize(
    "links",
    [
        [("u", "v"), ("v", "w")],
        [("node1", "node2"), ("node3", "node4")],
        [("from", "to"), ("to", "the")],
        [("#python", "#java"), ("#java", "#c")],
        [("ann", "bo"), ("#python", "ann")],
        [("NA", "null"), ("007", "7"), ("7", "NA")],
        [("=1+1", "@x"), ("-a", "@x")],
    ],
)
def test_links_that_resemble_headers_or_comments_are_links(links, read):
    assert links_of(read("".join(f"{u},{v}\n" for u, v in links))) == as_set(links)


def test_what_was_guessed_is_said_and_options_decide_it(read):
    doubtful = "Eater,Eaten\nfox,hen\nhen,worm\n"
    assert "line 1 was read as a link" in read(doubtful).summary
    assert "line 1 was read as a header" in read("Eater,Eaten\n1,2\n").summary
    assert read(doubtful, header=True).labels == ["fox", "hen", "worm"]
    assert "source" in read("source,target\na,b\n", header=False).labels
    assert "Windows-1252" in read("a,č\n".encode("cp1250")).summary
    assert read("a,č\n".encode("cp1250"), encoding="cp1250").labels == ["a", "č"]
    assert read("x:a:b\n", delimiter=":", columns="2,3").labels == ["a", "b"]
    assert read("p,q,r\nx,a,b\n", columns="Q,r").labels == ["a", "b"]
    assert read("1 1\n1 2\n", bipartite=True).labels == ["1", "1", "2"]
    assert "'BOB' and 'Bob' are different nodes" in read("Bob,x\nBOB,x\n").summary


BROKEN = {
    "it is empty": " \n",
    "no link between": "source,target\na,a\n",
    "line 3: a link needs two nodes": "a,b\nb,c\nc,\n",
    "line 3: 3 fields where other rows have 2": "a,b\nb,c\nSmith, J.,a\n",
    "line 3: 4 fields": "1 2\n2 3\n3 4 5 1\n",
    "line 2: a quote is not closed": 'a,b\n"b,c\nc,d\n',
    "line 2: the text is not valid UTF-8": "é,è\n".encode() + b"a,\xff\n",
    "line 2: it is longer than": "a b\n" + "x" * 300_000,
    "not a text file": b"\x7fELF\x02\x01\x01\0\0\0\0\0\0\0\0\0\x03\0",
    "workbook is damaged": zipped({"[Content_Types].xml": "", "xl/workbook.xml": ""}),
    "spreadsheet or document is not read": zipped({"mimetype": "", "content.xml": ""}),
    "several files": zipped({"a.csv": CSV, "b.csv": CSV}),
    "damaged": gzip.compress(CSV.encode())[:-12],
    "line 2: the JSON is broken": '{"nodes": [],\n"links": [',
    "DOT is not read": "digraph G {\na -> b\n}",
    "line 2: 9,000,000,000 nodes are declared": f"{MTX}9000000000 9000000000 1\n1 2\n",
    "line 2: 900000000000 entries are declared, but 1": f"{MTX}3 3 900000000000\n1 2\n",
    "line 3: '4' is not a node number": f"{MTX}3 3 1\n1 4\n",
    "ends early": "%%MatrixMarket matrix array real general\n9999 9999\n1\n",
    "line 1: 99,999,999,999 nodes": "*Vertices 99999999999\n*Edges\n1 2\n",
    "line 3: 'x' is not a node number": "*Vertices 2\n*Edges\n1 x\n",
    "line 2: this bracket is never closed": "graph [\nnode [ id 1",
    "line 2: a link names the undeclared node": "graph [ node [id 1]\nedge [source 1 target 2]]",
    "brackets are nested": "graph [ " + "a [ " * 5000,
    "line 2: XML entities": '<?xml version="1.0"?>\n<!DOCTYPE a [<!ENTITY b "c">]><graphml/>',
    "line 2: the XML is broken": "<graphml>\n<graph></graphml>",
    "line 2: two nodes have the id": '<gexf><graph><nodes><node id="a"/>\n<node id="a"/>',
    "neither GraphML nor GEXF": "<!DOCTYPE html><html></html>",
}


@pytest.mark.parametrize("cause", BROKEN)
def test_a_broken_file_is_refused_with_its_line_and_cause(cause, read):
    with pytest.raises(InputError, match=f"network: .*{cause}"):
        read(BROKEN[cause])


def test_a_compression_bomb_is_refused(read):
    gigabytes = gzip.compress(gzip.compress(b"1 2\n" * 2**20) * 2000)
    with pytest.raises(InputError, match="unpacks to more than the limit of 32 MiB"):
        read(gigabytes)


PIECES = [
    *'ab012 ,;\t\n"#%[]',
    "source",
    "target",
    "graph [",
    "node [",
    "edge [",
    "id ",
    "\n*Edges",
]
STARTS = ["", MTX, "*Vertices 2", "*Vertices 3 1\n*Matrix\n", "graph [", "<graphml>", "% bip\n"]


@given(st.lists(st.lists(st.sampled_from(PIECES), max_size=25).map("".join), max_size=5))
def test_any_text_gives_a_network_or_a_clear_error(read, texts):
    for content in (start + text for start in STARTS for text in texts):
        with contextlib.suppress(InputError):
            labelled = read(content)
            assert (
                labelled.network.links.max() < labelled.network.node_count == len(labelled.labels)
            )
