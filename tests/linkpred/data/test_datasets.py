import json
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orchestrator.common.errors import InputError
from orchestrator.linkpred.data.datasets import find_datasets, load_splits
from orchestrator.linkpred.data.network import Network
from orchestrator.linkpred.data.splits import make_split, read_split, write_split
from orchestrator.linkpred.data.synthetic import paper_configuration
from orchestrator.linkpred.ranking import auc

RING = "".join(f"{node},{(node + 1) % 30}\n" for node in range(30))
SPLIT_FILE = {
    "nodes": [0, 1, 2, 3],
    "train_edges": [[1, 0], [1, 2], [0, 2], [0, 1]],
    "train_labels": [1, 1, 0, 1],
    "test_edges": [[3, 2], [0, 3]],
    "test_labels": [1, 0],
}


def as_set(pairs):
    return {frozenset(pair) for pair in pairs.tolist()}


@given(st.integers(0, 1000), st.integers(2, 30), st.floats(0.01, 0.99))
def test_a_split_hides_links_and_draws_as_many_absent_pairs(seed, link_count, hide):
    links = np.array(nx.gnm_random_graph(12, link_count, seed).edges)
    split = make_split(Network("g", 12, links), hide, seed=seed)
    hidden, absent = as_set(split.pairs[split.labels]), as_set(split.pairs[~split.labels])
    assert len(hidden) == len(absent) == len(split.pairs) / 2
    assert abs(len(hidden) - hide * link_count) <= 1
    assert hidden == as_set(links) - as_set(split.links)
    assert all(len(pair) == 2 and pair not in as_set(links) for pair in absent)


def test_splits_depend_on_the_seed_but_not_on_how_the_links_were_listed():
    links = np.array(nx.karate_club_graph().edges)
    one, other = Network("a", 34, links), Network("b", 34, links[::-1, ::-1])
    assert np.array_equal(make_split(one, 0.2).pairs, make_split(other, 0.2).pairs)
    assert not np.array_equal(make_split(one, 0.2).pairs, make_split(one, 0.2, seed=1).pairs)


@pytest.mark.parametrize(
    ("links", "cause"), [([(0, 1)], "too few"), (list(combinations(range(9), 2))[1:], "too dense")]
)
def test_a_network_that_cannot_be_split_is_refused(links, cause):
    with pytest.raises(InputError, match=cause):
        make_split(Network("g", 9, np.array(links)), 0.2)


def test_a_split_comes_back_from_its_file(tmp_path):
    split = load_splits(["quick"])[0]
    write_split(split, tmp_path / "one.json")
    (read,) = load_splits([tmp_path])
    assert (read.name, read.network, read.node_count) == ("one", "karate_club", 34)
    for part in ("links", "pairs", "labels"):
        assert np.array_equal(getattr(read, part), getattr(split, part))


def test_node_link_json_is_a_network_and_not_a_split_file(tmp_path):
    links = [{"source": u, "target": v} for u, v in nx.karate_club_graph().edges]
    (tmp_path / "club.json").write_text(json.dumps({"links": links}))
    (split,) = load_splits([tmp_path])
    assert (split.network, len(split.whole_network().links)) == ("club", 78)


def test_the_papers_files_keep_their_order_and_share_a_network(tmp_path):
    path = tmp_path / "road03.json"
    path.write_text(json.dumps(SPLIT_FILE | {"percent": "10"}))
    split = read_split(path)
    assert (split.links.tolist(), split.pairs.tolist()) == ([[1, 0], [1, 2]], [[3, 2], [0, 3]])
    assert split.network == "road"


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"nodes": 10**12}, "nodes must be a list"),
        ({"test_labels": [1, 1]}, "both 0 and 1"),
        ({"test_labels": [1]}, "2 test_edges have 1 test_labels"),
        ({"train_labels": [1, 1, 0, 2]}, "list of 0 and 1"),
        ({"test_edges": [[0, 9], [0, 3]]}, "not in nodes: 9"),
        ({"test_edges": [[0], [0, 3]]}, "list of pairs"),
    ],
)
def test_a_broken_split_file_is_refused_with_the_cause(change, cause, tmp_path):
    (tmp_path / "a.json").write_text(json.dumps(SPLIT_FILE | change))
    with pytest.raises(InputError, match=cause):
        load_splits([tmp_path])


def test_the_lattices_have_the_papers_bounds():
    bounds = [dataset.synthetic.best_possible_auc for dataset in find_datasets(["synthetic"])]
    paper = [0.8475, 0.8037, 0.7822, 0.7825, 0.8035, 0.8436, 0.8992, 0.9612]
    assert bounds == pytest.approx(paper, abs=5e-5)


@pytest.mark.parametrize(("kind", "size", "regular"), [("lattice", 64, 1.75), ("clique", 8, 3.5)])
def test_knowing_every_role_reaches_the_bound(kind, size, regular):
    recipe = paper_configuration(kind, 5)
    network = recipe.generate()
    assert len(as_set(network.links)) == regular * 2240 + 12 * 960
    assert nx.is_connected(nx.Graph(network.links.tolist()))
    split = make_split(network, 0.2)
    low, high = np.sort(split.pairs).T
    adjacent = (high < 2240) & (low // size == high // size)
    adjacent &= np.isin(high - low, (1, 8)) | (kind == "clique")
    oracle = 2.0 * adjacent + ((low < 2240) & (high >= 2240))
    assert auc(oracle, split.labels) == pytest.approx(recipe.best_possible_auc, abs=0.015)


def test_a_folder_gives_its_networks_under_distinct_names(tmp_path):
    (tmp_path / "more").mkdir()
    for name in ("ring.csv", "more/ring.txt", "README.md", ".hidden"):
        (tmp_path / name).write_text(RING)
    splits = load_splits([tmp_path], hide=0.2, repeats=2)
    assert [split.name for split in splits] == ["ring#0", "ring#1", "ring-2#0", "ring-2#1"]
    assert {len(split.links) for split in splits} == {24}


def test_unknown_data_gets_a_suggestion(tmp_path):
    with pytest.raises(InputError, match="did you mean 'synthetic'"):
        find_datasets(["synthetics"])
    with pytest.raises(InputError, match="holds no network"):
        find_datasets([tmp_path])
