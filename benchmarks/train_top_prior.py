"""Train the prior with which `default` ranks the top of the list, and write it into the package.

    python benchmarks/train_top_prior.py DATA/ensemble550/tune

Run it again after changing sandbox_image/predictors/top/features.py. It takes about two minutes.
"""

import argparse
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np
from generated_networks import generated_networks
from train_default_prior import HIDDEN_SHARES, real_networks, untrained

from sandbox_image.predictors.graph import Graph
from sandbox_image.predictors.model import Columns
from sandbox_image.predictors.prior import summarise
from sandbox_image.predictors.top import features, ranker
from sandbox_image.predictors.training import Labels, hide_links

GENERATED_NETWORKS, SPLITS_PER_GENERATED = 160, 2
LEARNING_RATES = (2e-3, 2e-3, 1e-3, 3e-4, 1e-4)


def examples(graph: Graph, share: float, rng: np.random.Generator) -> tuple[Columns, Labels]:
    """Return one split's candidates, with the summary of its network among the columns."""
    rest, _ = next(hide_links(graph, rng, share, rounds=1))
    pairs = ranker.pairs_in_question(rest, int(np.clip(2 * len(graph.links), 500, 2000)), rng)
    columns = features.all_columns(rest, pairs) | summarise(rest)
    filled = {name: np.full(len(pairs), values, np.float32) for name, values in columns.items()}
    return filled, graph.has_links(pairs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, help="a folder of networks")
    parser.add_argument("--out", type=Path, default=Path(str(ranker.PRIOR_FILE)))
    arguments = parser.parse_args()

    rng = np.random.default_rng(0)
    real = ((graph, count // 4) for graph, count in real_networks(arguments.data))
    generated = ((g, SPLITS_PER_GENERATED) for g in generated_networks(GENERATED_NETWORKS, rng))
    splits = [
        examples(graph, share, rng)
        for graph, count in chain(real, generated)
        for share in np.resize(HIDDEN_SHARES, count)
    ]
    columns = {name: np.concatenate([part[name] for part, _ in splits]) for name in splits[0][0]}
    labels = np.concatenate([is_link for _, is_link in splits])
    start = untrained(columns, rng)
    trained = replace(start, members=start.members[:1]).trained(columns, {}, labels, LEARNING_RATES)
    with arguments.out.open("wb") as file:
        trained.save(file)
    print(f"{arguments.out}: {len(labels):,} pairs from {len(splits):,} splits")


if __name__ == "__main__":
    main()
