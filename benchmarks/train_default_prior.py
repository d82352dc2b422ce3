"""Train the prior of the `default` link predictor, and write it into the package.

    python benchmarks/train_default_prior.py DATA/ensemble550/tune

Run it again after changing the features in sandbox_image/predictors/default.py. It learns from
the given networks and from generated ones, in about four minutes on one core.
"""

import argparse
from collections import Counter
from collections.abc import Iterator
from itertools import chain, pairwise
from pathlib import Path

import numpy as np
from generated_networks import generated_networks

from orchestrator.linkpred.data.datasets import find_datasets
from sandbox_image.predictors import default, prior
from sandbox_image.predictors.graph import Graph
from sandbox_image.predictors.model import Columns
from sandbox_image.predictors.training import Labels, hide_links, with_absent_pairs

HIDDEN_SHARES = (0.2, 0.1, 0.2, 0.28, 0.15)
LINKS_PER_SPLIT = 250
GENERATED_NETWORKS, SPLITS_PER_GENERATED = 160, 3
MEMBERS, HIDDEN_UNITS = 3, (96, 48)
LEARNING_RATES = (2e-3, 2e-3, 2e-3, 1e-3, 3e-4, 1e-4)


def real_networks(data: Path) -> Iterator[tuple[Graph, int]]:
    """Each network and how often to split it: less often if it is large or one of a series."""
    networks = [dataset.network() for dataset in find_datasets([data])]
    series = [tuple(network.name.split("_")[:2]) for network in networks]
    sizes = Counter(series)
    for network, key in zip(networks, series, strict=True):
        splits = 40 if len(network.links) < 400 else 24
        yield Graph(network.node_count, network.links), round(splits * min(1, 8 / sizes[key]))


def examples(graph: Graph, share: float, rng: np.random.Generator) -> tuple[Columns, Labels]:
    """One split's labelled pairs, with the summary of its network among the columns."""
    rest, hidden = next(hide_links(graph, rng, share, rounds=1))
    pairs, labels = with_absent_pairs(graph, hidden[:LINKS_PER_SPLIT], rng, absent_per_link=2)
    columns = default.features(rest, pairs) | prior.summarise(rest)
    return {name: np.full(len(pairs), x, np.float32) for name, x in columns.items()}, labels


def untrained(columns: Columns, rng: np.random.Generator) -> prior.Prior:
    shapes = [(a + 1, b) for a, b in pairwise([len(columns), *HIDDEN_UNITS, 1])]
    return prior.Prior(
        names=list(columns),
        means=np.array([column.mean() for column in columns.values()]),
        spreads=np.array([column.std() + 1e-3 for column in columns.values()]),
        members=[
            [rng.normal(0, shape[0] ** -0.5, shape).astype(np.float32) for shape in shapes]
            for _ in range(MEMBERS)
        ],
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, help="a folder of networks")
    parser.add_argument("--out", type=Path, default=Path(prior.__file__).with_suffix(".npz"))
    arguments = parser.parse_args()

    rng = np.random.default_rng(0)
    generated = ((g, SPLITS_PER_GENERATED) for g in generated_networks(GENERATED_NETWORKS, rng))
    splits = [
        examples(graph, share, rng)
        for graph, count in chain(real_networks(arguments.data), generated)
        for share in np.resize(HIDDEN_SHARES, count)
    ]
    columns = {name: np.concatenate([part[name] for part, _ in splits]) for name in splits[0][0]}
    labels = np.concatenate([is_link for _, is_link in splits])
    trained = untrained(columns, rng).trained(columns, {}, labels, LEARNING_RATES)
    with arguments.out.open("wb") as file:
        trained.save(file)
    print(f"{arguments.out}: {len(labels):,} pairs from {len(splits):,} splits")


if __name__ == "__main__":
    main()
