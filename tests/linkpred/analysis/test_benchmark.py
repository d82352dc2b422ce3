"""`benchmark` in real sandboxes."""

import csv
import json
import signal
import subprocess
import sys
import time

import networkx as nx
import pytest

from orchestrator.common.errors import InputError
from orchestrator.linkpred.analysis.benchmark.run import benchmark

# Without imports of their own, these start in a sandbox that preloads nothing.
PROGRAMS = {
    "sum.py": "return pairs.sum(axis=1)",
    "same.py": "return pairs[:, 0] + pairs[:, 1]",
    "picky.py": "assert node_count < 50, 'too many nodes'; return pairs[:, 0]",
    "stuck.py": "__import__('time').sleep(node_count > 50 and 600); return pairs[:, 0]",
    "slow.py": "__import__('time').sleep(2); return pairs[:, 0]",
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, body in PROGRAMS.items():
        (tmp_path / name).write_text(f"def predict(node_count, links, pairs):\n    {body}\n")
    nx.write_edgelist(nx.karate_club_graph(), "small.txt", data=False)
    nx.write_edgelist(nx.barabasi_albert_graph(60, 3, seed=0), "large.txt", data=False)
    return tmp_path


def run(*methods, data=("small.txt",), **settings):
    return benchmark(method=methods, data=data, sandbox="local", **settings)


def aucs(result):
    return [split.auc for split in result.splits]


def kept_of(*methods, **settings):
    """How many results were there before anything ran."""
    reports = []
    run(*methods, out="kept", on_progress=lambda done, _: reports.append(done), **settings)
    return reports[0]


def test_methods_meet_the_same_splits_however_many_run_at_once():
    first, second, third, fourth = aucs(run("sum.py", "same.py", repeats=2, sandboxes=2))
    assert first == second != third == fourth


def test_saved_splits_give_the_same_scores_under_the_same_network():
    made = run("sum.py", hide=0.3, repeats=2, split_seed=5, save_splits="splits")
    read = run("sum.py", data=["splits"])
    assert aucs(read) == aucs(made)
    assert [(row.network, row.links, row.splits) for row in read.networks] == [("small", 78, 2)]


def test_methods_networks_and_repeats_can_be_added_to_kept_results():
    before = run("sum.py", out="kept")
    assert run("sum.py", out="kept").splits == before.splits
    assert kept_of("sum.py", "same.py", data=["small.txt", "large.txt"], repeats=2) == 1


@pytest.mark.parametrize("change", [{"split_seed": 1}, {"hide": 0.3}, {"protocol": "keep-ids"}])
def test_a_result_is_not_reused_for_another_split(change):
    run("sum.py", out="kept")
    assert kept_of("sum.py", **change) == 0


def test_a_result_follows_the_programs_text_and_a_damaged_one_is_made_again(folder):
    run("sum.py", out="kept")
    (folder / "sum.py").rename("renamed.py")
    (folder / "same.py").rename("sum.py")
    assert (kept_of("renamed.py"), kept_of("sum.py")) == (1, 0)
    for path in (folder / "kept").iterdir():
        path.write_text(path.read_text()[:40])
    assert kept_of("sum.py") == 0


@pytest.mark.slow
def test_each_split_has_the_whole_time_limit():
    assert None not in aucs(run("slow.py", repeats=4, timeout=7, sandboxes=1))


@pytest.mark.slow
def test_a_time_out_is_kept_until_the_limits_change():
    assert aucs(run("stuck.py", data=["large.txt"], timeout=1, out="kept")) == [None]
    assert [kept_of("stuck.py", data=["large.txt"], timeout=limit) for limit in (1, 2)] == [1, 0]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"method": ["adamic"]}, "did you mean 'adamic-adar'"),
        ({"data": ["small.txt", "missing.txt"]}, "missing.txt"),
        ({"hide": 1.0}, "hide must be between 0 and 1"),
        ({"repeats": 0}, "repeats must be"),
        ({"repeat": 2}, "did you mean 'repeats'"),
        ({"plots": "small.txt"}, "cannot use small.txt as a folder"),
    ],
)
def test_bad_input_is_refused_before_any_method_runs(settings, cause):
    with pytest.raises(InputError, match=cause):
        benchmark(**{"data": ["small.txt"], **settings}, on_progress=pytest.fail)


@pytest.mark.slow
def test_the_command_goes_on_past_a_failure_and_names_it(antevolve):
    command = ["benchmark", "--sandbox", "local", "--out", "kept", "--method", "picky.py"]
    both = [*command, "--method", "sum.py", "--data", "large.txt", "--data", "small.txt"]
    shown = antevolve(*both)
    assert "picky.py  failed on 1" in shown.stdout
    assert "Mean over the networks that all of these finished (1)" in shown.stdout
    assert "picky.py failed on large (1 of 1 splits): AssertionError: too many" in shown.stderr
    rows = csv.DictReader(antevolve(*both, "--csv").stdout.splitlines())
    assert [row["status"] for row in rows] == ["error", "ok", "ok", "ok"]
    alone = antevolve(*command, "--data", "large.txt", "--json", expect=1)
    assert json.loads(alone.stdout)["means"][0]["failed_networks"] == 1


@pytest.mark.slow
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_stopped_benchmark_ends_at_once_and_keeps_what_it_had(stop, folder):
    flags = "--method stuck.py --data small.txt --data large.txt --out kept --sandbox local"
    command = [sys.executable, "-m", "orchestrator", "benchmark", *flags.split()]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        while process.poll() is None and not list(folder.glob("kept/*.json")):
            time.sleep(0.1)
        process.send_signal(stop)
        _, errors = process.communicate(timeout=30)
    assert stop == signal.SIGKILL or "the same command goes on" in errors
    assert kept_of("stuck.py") == 1


@pytest.mark.slow
def test_the_papers_methods_run_as_sandboxed_programs():
    methods = ("adamic-adar", "node2vec", "sbm", "stacked", "ae-qwen")
    nx.write_edgelist(nx.planted_partition_graph(4, 20, 0.6, 0.02, seed=1), "four.txt", data=False)
    assert min(aucs(run(*methods, data=["four.txt"], hide=0.2))) > 0.75


def test_top_adds_the_precision_over_all_absent_pairs_and_is_kept_apart(tmp_path):
    # Only hidden links of these cliques have a common neighbour, and there are 12 of them.
    cliques = nx.disjoint_union_all([nx.complete_graph(6)] * 8)
    nx.write_edgelist(cliques, tmp_path / "cliques.txt", data=False)
    asked = {"method": "adamic-adar", "data": tmp_path / "cliques.txt", "out": tmp_path / "kept"}
    found = [benchmark(**asked, top=top).means[0].precision_at_top for top in (None, 10, 48)]
    assert found == [None, 1, 0.25]
