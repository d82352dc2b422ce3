import json

import numpy as np
import pytest

from orchestrator.common.errors import InputError, ProgramError
from orchestrator.linkpred.analysis.audit import audit
from orchestrator.linkpred.analysis.delong import Change
from orchestrator.linkpred.analysis.growth import Growth, Timing, measure_growth
from orchestrator.linkpred.analysis.importance import feature_importance
from orchestrator.linkpred.data.datasets import load_splits
from orchestrator.linkpred.data.splits import make_split
from orchestrator.linkpred.data.synthetic import Synthetic
from orchestrator.linkpred.programs import load_program
from orchestrator.sandbox import Status
from tests.support.predictors import COMMON_NEIGHBOURS

WITH_TEST_PAIRS = COMMON_NEIGHBOURS.replace("in links", "in [*links, *pairs]")
LOWER_ID_FIRST = "def predict(n, links, pairs): return pairs[:, 0] < pairs[:, 1]"
CLOSE_IDS = "def predict(n, links, pairs): return -abs(pairs[:, 0] - pairs[:, 1])"
MODEL = f"""
from types import SimpleNamespace
{COMMON_NEIGHBOURS}
def fit(node_count, links):
    return SimpleNamespace(
        features=lambda pairs: {{"id $": pairs[:, 0], "common": predict(node_count, links, pairs)}},
        score=lambda columns: columns["common"],
    )
"""


@pytest.fixture(scope="module")
def cliques():
    return [make_split(Synthetic("clique", 480, 40).generate(), 0.4)]


@pytest.mark.parametrize(
    ("source", "flags"),
    [
        (COMMON_NEIGHBOURS, []),
        (LOWER_ID_FIRST, ["order"]),
        (CLOSE_IDS, ["ids"]),
        (WITH_TEST_PAIRS, ["decoys"]),
    ],
    ids=["honest", "u < v", "ids", "test pairs as links"],
)
def test_each_cheat_raises_its_own_flag_and_no_other(source, flags, cliques, sandbox):
    assert audit(source, cliques, sandbox, max_links=0).flags == flags


def test_a_use_of_the_test_pairs_shows_even_on_a_tiny_network_but_noise_does_not(sandbox):
    karate = load_splits(["quick"])[:1]
    noise = "import random\ndef predict(n, links, pairs): return [random.random() for _ in pairs]"
    assert audit(WITH_TEST_PAIRS, karate, sandbox, max_links=0).effects[2].moved
    assert not audit(noise, karate, sandbox, max_links=0).effects[2].moved


@pytest.mark.slow
@pytest.mark.parametrize(("method", "uses_ids"), [("ae-qwen", True), ("ae-gemini", False)])
def test_only_the_papers_method_with_id_features_is_flagged_for_them(method, uses_ids, sandbox):
    lattice = [make_split(Synthetic("lattice", 512, 64).generate(), 0.3)]
    assert ("ids" in audit(load_program(method), lattice, sandbox, max_links=0).flags) == uses_ids


def test_the_standard_error_matches_the_spread_over_samples():
    rng, labels, changes = np.random.default_rng(0), np.arange(200) < 100, []
    for _ in range(400):
        before = labels + rng.normal(size=200)
        changes.append(Change.between(before, [before + rng.normal(size=200)], labels))
    spread = np.std([change.size for change in changes])
    assert np.mean([change.standard_error for change in changes]) == pytest.approx(spread, rel=0.1)
    assert Change.mean(changes).standard_error == pytest.approx(spread / 20, rel=0.1)


def test_growth_is_timed_until_the_program_fails(sandbox):
    source = "def predict(n, links, pairs):\n assert len(links) < 2000\n return pairs[:, 0]"
    timings = measure_growth(source, sandbox, 10**6, lambda _: None).timings
    assert [(run.links, run.status) for run in timings] == [(1000, "ok"), (4000, "error")]


def test_the_exponent_comes_from_the_two_largest_finished_sizes():
    runs = [Timing(links, Status.OK, "", time, 0) for links, time in ((1, 1), (4, 1), (16, 16))]
    assert Growth((*runs, Timing(64, Status.TIMEOUT, "", 17, 0))).exponent == pytest.approx(2)


def test_a_failing_program_ends_the_audit(sandbox):
    with pytest.raises(ProgramError, match="returned None"):
        audit("def predict(*_): pass", load_splits(["quick"]), sandbox, max_links=0)


def test_the_command_shows_the_flag_and_the_timings(antevolve, tmp_path):
    (tmp_path / "cheat.py").write_text(LOWER_ID_FIRST)
    (tmp_path / "ring.txt").write_text("".join(f"{n} {n + 1}\n" for n in range(2000)))
    lines = antevolve("audit", "cheat.py", "--data", "ring.txt", "--max-links", 1000).stdout
    assert [line.split()[0] for line in lines.splitlines() if "FLAGGED" in line] == ["endpoints"]
    assert "\n1,000 " in lines


def test_only_the_feature_that_is_used_matters(cliques, sandbox):
    result = feature_importance(MODEL, cliques, sandbox)
    assert list(result.features) == ["common", "id $"]
    assert result.features["common"].after == pytest.approx(0.5, abs=0.03)
    assert result.features["common"].before == pytest.approx(result.auc)
    assert result.features["id $"].size == pytest.approx(0)


def test_a_program_without_features_is_refused(cliques, sandbox):
    with pytest.raises(InputError, match="no named features"):
        feature_importance(LOWER_ID_FIRST, cliques, sandbox)
    with pytest.raises(ProgramError, match="distinct names"):
        feature_importance(MODEL.replace('"id $"', "7"), cliques, sandbox)


@pytest.mark.slow
def test_the_command_ranks_and_draws_a_built_ins_features(antevolve, tmp_path):
    links = Synthetic("clique", 96, 24).generate().links
    np.savetxt(tmp_path / "cliques.txt", links, fmt="%d")
    result = antevolve(
        "features", "ae-gemini", "--data", "cliques.txt", "--plot", "f.png", "--json"
    )
    importances = [row["importance"] for row in json.loads(result.stdout)["features"]]
    assert len(importances) == 24
    assert importances[0] == max(importances) > 0
    assert (tmp_path / "f.png").read_bytes().startswith(b"\x89PNG")
