"""Tables whose names or first columns mislead, matrices, and the formats beside edge lists."""

import io
import json
import re
import shlex
import zipfile

import networkx as nx
import numpy as np
import openpyxl
import pytest
from scipy.io import mmwrite

from orchestrator.common.errors import InputError
from orchestrator.linkpred.data.readers import ReadOptions, read_network

KARATE = nx.karate_club_graph()
NUMBERED = [(str(u), str(v)) for u, v in KARATE.edges]
NAMED = [(f"n{u}", f"n{v}") for u, v in NUMBERED]
WOMEN = list(nx.davis_southern_women_graph().edges)
NAMES = [f"n{node}" for node in KARATE]
ADJACENCY = nx.to_numpy_array(KARATE, weight=None, dtype=int)


@pytest.fixture
def read(tmp_path):
    def read(content, name="network", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_network(tmp_path / name, ReadOptions(**options), guess_kinds=True)

    return read


def as_set(links):
    return set(map(frozenset, links))


def links_of(labelled):
    return as_set((labelled.labels[u], labelled.labels[v]) for u, v in labelled.network.links)


def table(header, row, links):
    """`row` is filled with the nodes u and v, a row number i, a time t, a count w and a type k."""
    rng = np.random.default_rng(0)
    rows = [
        row.format(
            u=u,
            v=v,
            i=i,
            skipping=3 * i + 1,
            t=1000 + i // 3 * 20,
            w=rng.integers(1, 9),
            year=rng.integers(2001, 2009),
            later=rng.integers(2004, 2012),
            x=rng.random(),
            y=rng.random(),
            k=rng.choice(["likes", "knows"]),
        )
        for i, (u, v) in enumerate(links)
    ]
    return "\n".join(filter(None, [header, *rows])) + "\n"


def matrix(values, rows=None, columns=None, corner="", delimiter=","):
    lines = [[corner] * (rows is not None and corner is not None) + columns] if columns else []
    lines += [[rows[at], *row] if rows else row for at, row in enumerate(values)]
    return "".join(delimiter.join(map(str, line)) + "\n" for line in lines)


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(list(row))
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize(
    ("header", "row", "links"),
    [
        ("", "{u} {v} {w}", NUMBERED),
        ("", "{u} {v} {w} {t}", NUMBERED),
        ("", "{u},{v},{k}", NAMED),
        ("", "{u},{v},{w}", WOMEN),
        ("", "{u},{v},{year},{later}", NAMED),
        ("", "{i},{u},{v}", NAMED),
        ("", "{i},{u},{v}", WOMEN),
        ("", "{x} {u} {v}", NUMBERED),
        ("", "{u}\t{k}\t{v}", NAMED),
        ("", "{u} pp {v}", NAMED),
        ("", "2020-01-0{w},{u},{v}", NAMED),
        ("", "{u},{v},{k},{k}", NUMBERED),
        ("#id,source,target", "{i},{u},{v}", NUMBERED),
        ("#ID\tGene A\tGene B\tSymbol A\tSymbol B", "{i}\t{u}\t{v}\tG{u}\tG{v}", NUMBERED),
        ("#protein1 protein2 combined_score", "{u} {v} {w}", NAMED),
        ("weight,source,target", "{w},{u},{v}", NUMBERED),
        ("year,who,whom", "{year},{u},{v}", NUMBERED),
        ("id,who,whom", "{i},{u},{v}", NAMED),
        ("type,who,whom", "{k},{u},{v}", NAMED),
        ("source,target,start,end", "{u},{v},{year},{later}", NAMED),
        ("source,target,type", "{u},{v},{k}", WOMEN),
        ("person,group,role", "{u},{v},{k}", WOMEN),
        ("lat1,lat2,who,whom", "{x},{y},{u},{v}", NAMED),
        ("from\tto\tweight", "{skipping}\t{u}\t{v}\t{x}", NAMED),
        ("from to", "{skipping} {u} {v}", NUMBERED),
        ("from to", "{u} {v} {x}", NAMED),
        ("SUID,interaction,name", "{i},pp,{u} (pp) {v}", NAMED),
        ("", "{u},{v},{w}", [("hub", name) for name in NAMES]),
        ("34 78", "{u} {v}", NUMBERED),
        ("34 34 78", "{u} {v}", NUMBERED),
        ("source,target", "#{u},{v}", NAMED[:2]),
    ],
)
def test_the_node_columns_are_found_by_their_content(header, row, links, read):
    expected = [(f"#{u}", v) for u, v in links] if row.startswith("#") else links
    assert links_of(read(table(header, row, links))) == as_set(expected)


@pytest.mark.parametrize(
    ("header", "row", "links"),
    [
        ("drug,target,source", "{u},{v},{k}", WOMEN),
        ("person1,person2,start,end", "{u},{v},{year},{later}", NAMED),
        ("who,whom,from,to", "{u},{v},{year},{later}", NUMBERED),
        ("", "{u},{k},{v}", WOMEN),
        ("id,who,where", "e{i},{u},{v}", WOMEN),
        ("", "{year}{w},{u},{v}", WOMEN),
        ("drug,target,source", "{u},{v},{k}{w}", WOMEN),
        ("", "{t} {u} {v}", NUMBERED),
        ("", "{i},{u},{v}", NUMBERED),
    ],
)
def test_two_readings_are_refused_with_a_flag_that_gives_the_right_one(header, row, links, read):
    text = table(header, row, links)
    with pytest.raises(InputError, match="more than one pair of columns") as refusal:
        read(text)
    assert text.splitlines()[1] in str(refusal.value)
    flags = [shlex.split(it)[0] for it in re.findall(r"--columns (.*)  for", str(refusal.value))]
    assert as_set(links) in [links_of(read(text, columns=flag)) for flag in flags]


def test_a_header_behind_a_hash_gives_its_names_and_the_summary_says_them(read):
    text = table("#ID\tGene A\tGene B\tName A\tName B", "{i}\t{u}\t{v}\tn{u}\tn{v}", NUMBERED)
    labelled = read(text, columns="Name A,Name B")
    assert links_of(labelled) == as_set(NAMED)
    assert labelled.summary.endswith("nodes from columns 'Name A' and 'Name B'")


@pytest.mark.parametrize(
    ("text", "links", "note"),
    [
        (table('"from","to"', '"{u}","{v}"', NAMED) + '"n1",NA\n', NAMED, "1 row with NA"),
        (table("", "{u},{v}", NUMBERED) + "3,NaN\n", NUMBERED, "1 row with NaN"),
        (table("", "{u},{v}", NAMED) + "x,NA\ny,NA\n", NAMED, "2 rows with NA"),
        (table("a,b,weight", "{u},{v},{w}", NAMED) + "n0,n9,0\n", NAMED, "1 pair with the value 0"),
        (
            "".join(f"n{u} n{v} {it}\n" for (u, v), it in np.ndenumerate(ADJACENCY)),
            NAMED,
            "1,000 pairs with the value 0",
        ),
    ],
    ids=range(5),
)
def test_what_is_no_link_is_left_out_with_a_note(text, links, note, read):
    labelled = read(text)
    assert links_of(labelled) == as_set(links)
    assert f"left out {note}" in labelled.summary


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        (matrix(ADJACENCY, NAMES, NAMES), NAMES),
        (matrix(ADJACENCY * 0.5, NAMES, NAMES, "name", ";").replace(".", ","), NAMES),
        (matrix(ADJACENCY, NAMES, NAMES, None, " "), NAMES),
        (matrix(ADJACENCY[:, ::-1], NAMES, NAMES[::-1]), NAMES),
        (matrix(np.where(np.tril(ADJACENCY), "1", ""), NAMES, NAMES), NAMES),
        (matrix(ADJACENCY, None, NAMES), NAMES),
        (matrix(ADJACENCY, NAMES), NAMES),
        (matrix(ADJACENCY, NAMES, [f"V{node}" for node in KARATE]), NAMES),
        (matrix(ADJACENCY, list(KARATE), list(KARATE)), list(map(str, KARATE))),
        (matrix(nx.to_numpy_array(KARATE), delimiter=" "), [str(node + 1) for node in KARATE]),
    ],
    ids=range(10),
)
def test_an_adjacency_matrix_is_read_with_or_without_labels(text, labels, read):
    labelled = read(text)
    assert links_of(labelled) == as_set((labels[u], labels[v]) for u, v in KARATE.edges)
    assert labelled.first_kind is None


def test_an_incidence_matrix_is_two_mode(read):
    visits = [[3, 0, 1, 0], [0, 2, 0, 0], [1, 0, 0, 7]]
    labelled = read(matrix(visits, ["rose", "lily", "sage"], list("abcd"), "plant"), min_weight=2)
    assert labelled.first_kind == 3
    assert links_of(labelled) == as_set([("rose", "a"), ("lily", "b"), ("sage", "d")])
    assert read(matrix(np.sign(visits))).first_kind == 3
    assert read(matrix(ADJACENCY), bipartite=True).first_kind == 34


def test_a_correlation_matrix_needs_a_threshold(read):
    text = matrix(np.where(ADJACENCY, 0.8, -0.1) + np.eye(34) * 1.1, NAMES, NAMES)
    with pytest.raises(InputError, match="--min-weight"):
        read(text)
    assert links_of(read(text, min_weight=0.8)) == as_set(NAMED)


@pytest.mark.parametrize(
    "write",
    [
        nx.write_edgelist,
        nx.write_weighted_edgelist,
        nx.write_gml,
        nx.write_graphml,
        nx.write_gexf,
        nx.write_pajek,
        lambda graph, file: mmwrite(file, nx.to_scipy_sparse_array(graph)),
        lambda graph, file: file.write(
            json.dumps(nx.node_link_data(graph, edges="edges")).encode()
        ),
    ],
)
def test_min_weight_keeps_the_heavy_links_in_every_format(write, read):
    file = io.BytesIO()
    write(KARATE, file)
    heavy = sum(weight >= 4 for *_, weight in KARATE.edges(data="weight"))
    labelled = read(file.getvalue(), min_weight=4)
    assert (labelled.network.node_count, len(labelled.network.links)) == (34, heavy)


def test_min_weight_asks_which_column_if_several_could_be_the_weights(read):
    text = "source,target,coexpression,experiments\na,b,1,9\nb,c,9,1\n"
    with pytest.raises(InputError, match="--columns 1,2,4 for 'experiments'"):
        read(text, min_weight=5)
    assert links_of(read(text, min_weight=5, columns="1,2,experiments")) == as_set(["ab"])


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("x.sif", "a binds b c\nc binds d\ne\n"),
        ("x.lgl", "# a\nb 1\nc 2\n# c\nd\n# e\n"),
        (
            "d3.json",
            json.dumps(
                {
                    "nodes": [{"name": name} for name in "abcde"],
                    "links": [{"source": u, "target": v} for u, v in [(0, 1), (0, 2), (2, 3)]],
                }
            ),
        ),
    ],
)
def test_other_formats_keep_every_link_and_the_nodes_without_one(name, text, read):
    labelled = read(text, name)
    assert (labelled.labels, links_of(labelled)) == (list("abcde"), as_set(["ab", "ac", "cd"]))


def test_a_workbook_is_read_from_its_sheet_of_links_or_the_chosen_one(read):
    numbers = [[None, float(u), float(v)] for u, v in NUMBERED]
    book = workbook(Nodes=[["id"], ["a"]], Edges=[[], [None, "from", "to"], *numbers])
    assert links_of(read(book)) == as_set(NUMBERED)
    rows = [[name, *row] for name, row in zip(NAMES, ADJACENCY.tolist(), strict=True)]
    book = workbook(May=WOMEN, June=[[None, *NAMES], *rows])
    with pytest.raises(InputError, match="--sheet 'May' or --sheet 'June'"):
        read(book)
    assert links_of(read(book, sheet="June")) == as_set(NAMED)


def test_a_workbook_that_unpacks_past_the_limit_is_refused(read):
    file = io.BytesIO(workbook(Edges=NAMED))
    with zipfile.ZipFile(file, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", b" " * 2**26)
    with pytest.raises(InputError, match="more than the limit of 32 MiB"):
        read(file.getvalue())


def test_two_kinds_of_node_are_declared_or_evident_and_can_be_denied(read):
    assert read("*Vertices 4 1\n*Edges\n1 2\n3 1\n").first_kind == 1
    labelled = read(table("", "{u},{v}", WOMEN))
    assert set(labelled.labels[: labelled.first_kind]) == {woman for woman, _ in WOMEN}
    assert links_of(labelled) == as_set(WOMEN)
    assert read(table("", "{u},{v}", WOMEN), bipartite=False).first_kind is None
    assert read("a,b\na,c\nd,c\n").first_kind is None


@pytest.mark.parametrize(
    ("cause", "text"),
    [
        ("labels hold blanks", "New York San Diego {}\nNew York El Paso {}\n" * 3),
        ("two long rows", "0 3 1 1 2 0\n1 4 2 3 3 2\n"),
        ("no two columns", table("name,lat,lon", "{u}{i},{x},{y}", NAMED)),
        ("label .* twice", matrix(ADJACENCY, NAMES, ["n1", *NAMES[1:]])),
        ("line 35: '#REF!' in the matrix", matrix(ADJACENCY, NAMES, NAMES)[:-2] + "#REF!\n"),
        (
            "take the totals out",
            matrix([[*it, it.sum()] for it in ADJACENCY], NAMES, [*NAMES, "Sum"]),
        ),
        ("no two columns", matrix([[*row[:5], "seen"] for row in ADJACENCY], NAMES, NAMES[:6])),
        ("not node-link data", '{"a": 1}'),
        (
            "undeclared node 'z'",
            '{"nodes": [{"id": "a"}], "links": [{"source": "a", "target": "z"}]}',
        ),
        ("nested too deeply", "[" * 100_000),
    ],
    ids=range(10),
)
def test_what_cannot_be_read_rightly_is_refused(cause, text, read):
    with pytest.raises(InputError, match=cause):
        read(text)
