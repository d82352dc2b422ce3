"""What a benchmark makes of its results: means, CSV, JSON and plots."""

import csv
import io
import json
from statistics import stdev

import pytest

from orchestrator.linkpred.analysis.benchmark import plots as benchmark_plots
from orchestrator.linkpred.analysis.benchmark.results import Benchmark, SplitResult
from orchestrator.linkpred.data.synthetic import paper_configuration
from orchestrator.sandbox import Status


def benchmark_of(aucs, synthetic=()):
    """`aucs` maps (method, network) to the AUC of each split, or None for a time-out."""
    splits = [
        SplitResult(
            method=method,
            network=network,
            split=f"{network}#{number}",
            nodes=10,
            links=10 * len(network),
            status=Status.TIMEOUT if auc is None else Status.OK,
            message="Traceback\n=too slow" if auc is None else "",
            auc=auc,
            average_precision=auc,
            seconds=number + 1,
            cpu_seconds=1,
            peak_memory_bytes=100 - number,
        )
        for (method, network), values in aucs.items()
        for number, auc in enumerate(values)
    ]
    return Benchmark(tuple(splits), {recipe.name: recipe for recipe in synthetic})


UNEVEN = benchmark_of(
    {
        ("steady", "easy"): [0.9, 0.8, 1.0],
        ("steady", "hard"): [0.5, 0.5],
        ("flaky", "easy"): [0.7, 0.7, 0.7],
        ("flaky", "hard"): [0.6, None],
        ("broken", "easy"): [None] * 3,
        ("broken", "hard"): [None] * 2,
    }
)


def test_a_network_gets_the_mean_and_spread_of_its_splits_and_their_highest_peak():
    easy = UNEVEN.networks[0]
    assert (easy.auc, easy.auc_std, easy.seconds) == pytest.approx((0.9, 0.1, 2))
    assert (easy.splits, easy.peak_memory_bytes) == (3, 100)


def test_each_network_counts_equally_however_many_splits_it_has():
    steady = UNEVEN.means[0]
    assert (steady.auc, steady.auc_std) == pytest.approx((0.7, stdev([0.9, 0.5])))


def test_one_failed_split_leaves_no_mean_for_its_network_or_over_all_networks():
    hard, flaky = UNEVEN.networks[3], UNEVEN.means[1]
    assert (hard.status, hard.failed_splits, hard.auc, hard.seconds) == ("timeout", 1, None, None)
    assert (flaky.networks, flaky.failed_networks, flaky.auc) == (2, 1, None)


def test_common_means_cover_the_same_networks_and_survive_a_method_that_never_works():
    assert [(mean.method, mean.networks, mean.auc) for mean in UNEVEN.common_means] == [
        ("steady", 1, pytest.approx(0.9)),
        ("flaky", 1, pytest.approx(0.7)),
    ]


def test_json_is_strict_and_a_single_split_has_no_spread():
    document = json.loads(json.dumps(benchmark_of({("m", "n"): [1]}).to_json(), allow_nan=False))
    assert document["networks"][0]["auc_std"] is None


def test_names_and_messages_stay_text_in_a_spreadsheet():
    text = benchmark_of({("@m", '=HYPERLINK("x"), y'): [None], ("m", "a\r=1"): [1]}).to_csv()
    row, other = csv.DictReader(io.StringIO(text, newline=""))
    assert (row["method"], row["network"]) == ("'@m", '\'=HYPERLINK("x"), y')
    assert (row["message"], row["auc"], other["network"]) == ("'=too slow", "", r"a\r=1")


def test_plots_leave_failures_out_and_say_so():
    figure = benchmark_plots.auc_by_size(UNEVEN)
    drawn = [list(line.get_ydata()) for line in figure.axes[0].lines]
    assert drawn == [pytest.approx([0.9, 0.5]), pytest.approx([0.7]), []]
    assert figure.legends[0].get_texts()[1].get_text() == "flaky\n(failed on 1 of 2)"


def test_the_sweep_has_the_upper_bound_and_odd_names_are_drawn_as_written(tmp_path):
    lattices = [paper_configuration("lattice", index) for index in (7, 0)]
    result = benchmark_of({(r"_$\oops$", one.name): [0.6, 0.7] for one in lattices}, lattices)
    bound = benchmark_plots.synthetic_sweep(result, "lattice").axes[0].lines[0]
    assert bound.get_xydata().ravel() == pytest.approx([0.2, 0.8475, 0.9, 0.9612], abs=1e-4)
    benchmark_plots.save_plots(result, tmp_path)
    drawn = {path.name for path in tmp_path.iterdir() if path.read_bytes().startswith(b"\x89PNG")}
    assert drawn == {"auc-by-size.png", "time-by-size.png", "lattice-sweep.png"}


def test_a_benchmark_in_which_everything_failed_has_no_plots(tmp_path):
    benchmark_plots.save_plots(benchmark_of({("m", "n"): [None]}), tmp_path)
    assert not list(tmp_path.iterdir())
