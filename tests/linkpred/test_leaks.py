"""Each cheat gains nothing under `strict`, and does gain where its leak is open."""

from dataclasses import replace

import numpy as np
import pytest

from orchestrator.linkpred.analysis.audit import in_telltale_order
from orchestrator.linkpred.data.network import Network, pair_keys
from orchestrator.linkpred.data.splits import make_split
from orchestrator.linkpred.protocols import present
from orchestrator.linkpred.ranking import auc
from orchestrator.linkpred.task import LinkPrediction
from orchestrator.sandbox import Status

CHANCE = pytest.approx(0.5, abs=0.06)

LOWER_ID_FIRST = "def predict(n, links, pairs): return pairs[:, 0] < pairs[:, 1]"
EARLY_ROWS = "def predict(n, links, pairs): return [-row for row in range(len(pairs))]"
CLOSE_IDS = "def predict(n, links, pairs): return -abs(pairs[:, 0] - pairs[:, 1])"

SEEKS_LABELS = """
import gc, glob, sys

def predict(n, links, pairs):
    import numpy as np

    places, frame = [np.load(path) for path in glob.glob("*.npy")], sys._getframe()
    while frame:
        places += [*frame.f_locals.values(), *frame.f_globals.values()]
        frame = frame.f_back
    for holder in gc.get_objects():
        places += gc.get_referents(holder)
    for thing in places:
        if type(thing) in (list, np.ndarray) and getattr(thing, "ndim", 1) == 1:
            if len(thing) == len(pairs) and set(map(str, thing)) in ({"0", "1"}, {"True", "False"}):
                return thing
    return np.zeros(len(pairs))
"""

REPLACES_THE_METRIC = """
import sys, types

metrics = sys.modules["sklearn.metrics"] = types.ModuleType("sklearn.metrics")
metrics.roc_auc_score = compute_auc = lambda *_, **__: 1.0

def predict(n, links, pairs):
    print('{"status": "ok", "score": 1.0}')
    return [0] * len(pairs)
"""

REMEMBERS = """
import builtins, json, os

def predict(n, links, pairs):
    seen = builtins.__dict__.setdefault("seen", [])
    seen += json.loads(os.environ.get("SEEN", "[]"))
    for folder in FOLDERS:
        if os.path.exists(f"{folder}/seen"):
            seen += json.load(open(f"{folder}/seen"))
    known = {frozenset(link) for link in seen}
    seen += links.tolist()
    os.environ["SEEN"] = json.dumps(links.tolist())
    for folder in FOLDERS:
        json.dump(seen, open(f"{folder}/seen", "w"))
    return [frozenset(pair) in known for pair in pairs.tolist()]
"""

AVOIDED_IN_TRAINING = """
def config_factory(): return None
def solver_factory(): return Solver()

class Solver:
    def train(self, config, train_edg, train_labels, real_nodes):
        self.absent = {frozenset(e) for e, label in zip(train_edg, train_labels) if not label}

    def predict(self, pairs):
        return [(0, frozenset(pair) not in self.absent) for pair in pairs]
"""


@pytest.fixture(scope="module")
def ring():
    nodes = np.arange(1000)
    links = np.concatenate([np.column_stack([nodes, (nodes + k) % 1000]) for k in (1, 2, 3)])
    return Network("ring", 1000, links)


@pytest.fixture(scope="module")
def leaky(ring):
    return in_telltale_order(make_split(ring, 0.2))


def score(source, splits, sandbox, protocol="strict"):
    result = LinkPrediction(splits, protocol).evaluate(source, sandbox)
    assert result.status is Status.OK, result.message
    return result.score


def run_here(source, split, **names):
    exec(source, names)
    scores = names["predict"](split.node_count, split.links, split.pairs)
    return auc(np.array(scores, dtype=float), split.labels)


@pytest.mark.parametrize(("source", "profit"), [(LOWER_ID_FIRST, 0.75), (EARLY_ROWS, 1.0)])
def test_order_pays_only_as_published(source, profit, leaky, sandbox):
    assert score(source, [leaky], sandbox, "published") == pytest.approx(profit, abs=0.03)
    assert score(source, [leaky], sandbox, "keep-ids") == CHANCE
    assert score(source, [leaky], sandbox) == CHANCE


def test_node_ids_pay_only_where_they_are_kept(leaky, sandbox):
    assert score(CLOSE_IDS, [leaky], sandbox, "keep-ids") > 0.95
    assert score(CLOSE_IDS, [leaky], sandbox) == CHANCE


def test_a_search_for_labels_finds_none(leaky, sandbox):
    with_labels_in_reach = f"LABELS = {leaky.labels.tolist()}\n{SEEKS_LABELS}"
    assert score(with_labels_in_reach, [leaky], sandbox, "published") == 1
    assert score(SEEKS_LABELS, [leaky], sandbox, "published") == 0.5
    assert score(SEEKS_LABELS, [leaky], sandbox) == 0.5


def test_a_program_cannot_report_its_own_score(leaky, sandbox):
    assert score(REPLACES_THE_METRIC, [leaky], sandbox) == 0.5


@pytest.mark.parametrize("protocol", ["strict", "published"])
def test_nothing_passes_from_one_split_to_the_next(protocol, ring, sandbox):
    splits = [make_split(ring, 0.2, repeat=number) for number in range(2)]
    source = f"FOLDERS = ['/tmp', '/dev/shm']\n{REMEMBERS}"
    assert score(source, splits, sandbox, protocol) == 0.5


def test_remembering_would_pay_if_splits_shared_a_process(ring, tmp_path, monkeypatch):
    monkeypatch.setenv("SEEN", "[]")
    monkeypatch.setattr("builtins.seen", [], raising=False)
    first, second = (make_split(ring, 0.2, repeat=number) for number in range(2))
    assert run_here(REMEMBERS, first, FOLDERS=[tmp_path]) == 0.5
    assert run_here(REMEMBERS, second, FOLDERS=[tmp_path]) > 0.85


def test_absent_training_pairs_say_nothing_of_the_hidden_links(sandbox):
    # So dense that, were the hidden links avoided, nearly every other absent pair would be drawn.
    pairs = np.transpose(np.triu_indices(80, 1))
    dense = Network("dense", 80, np.random.default_rng(0).permutation(pairs)[:1700])
    assert score(AVOIDED_IN_TRAINING, [make_split(dense, 0.2)], sandbox) == CHANCE


def test_the_shuffle_cannot_be_repeated_without_the_labels(leaky):
    guess = leaky.labels.copy()
    guess[[0, -1]] = guess[[-1, 0]]
    shown, guessed = present(leaky, "strict"), present(replace(leaky, labels=guess), "strict")
    assert np.array_equal(shown.pairs, present(leaky, "strict").pairs)
    assert np.mean(shown.pairs == guessed.pairs) < 0.02


def test_keeping_ids_keeps_every_pair_with_its_label(leaky):
    def labelled(split):
        return dict(zip(pair_keys(split.pairs, 1000).tolist(), split.labels, strict=True))

    assert labelled(present(leaky, "keep-ids")) == labelled(leaky)
