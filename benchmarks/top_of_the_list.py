"""How good, and how well calibrated, the top 100 of `predict` are on networks that it never saw.

    python benchmarks/top_of_the_list.py DATA/ensemble550/test DATA/ensemble30 \
        --domains DATA/ensemble550.csv --out top.jsonl

The sample is fixed by a rule. Of the networks with 500 to 30,000 links, it takes from each domain
eight that are evenly spaced by name (all, if there are fewer), and 13 of those without a domain.
Each loses 20% of its links. Results are kept in `--out`, so a stopped command can go on.
It exits 1 if a target is missed.
"""

import argparse
import csv
import json
import sys
import time
from collections import defaultdict
from pathlib import Path
from statistics import fmean
from typing import Any

import networkx as nx
import numpy as np

from orchestrator import Limits, Sandbox, SandboxSettings, predict_links
from orchestrator.linkpred.data.datasets import find_datasets
from orchestrator.linkpred.data.network import Network
from orchestrator.linkpred.data.splits import make_split
from orchestrator.linkpred.protocols import present
from orchestrator.linkpred.ranking import precision_at
from sandbox_image.predictors import pair_features
from sandbox_image.predictors.graph import Graph

TOP, HIDDEN, PER_DOMAIN, WITHOUT_DOMAIN, OTHER = 100, 0.2, 8, 13, "ensemble30"
MOST_PAIRS = 2_000_000
"""All absent pairs are scored, for comparison, where there are no more than this."""
INDICES = {"aa": pair_features.adamic_adar, "ra": pair_features.resource_allocation}

Row = dict[str, Any]


def sample(folders: list[Path], domains: dict[str, str]) -> list[tuple[str, Network]]:
    groups = defaultdict(list)
    for network in (dataset.network() for dataset in find_datasets(folders)):
        if 500 <= len(network.links) <= 30_000:
            groups[domains.get(network.name, OTHER)].append(network)
    chosen = []
    for domain, networks in sorted(groups.items()):
        networks.sort(key=lambda network: network.name)
        count = min(len(networks), WITHOUT_DOMAIN if domain == OTHER else PER_DOMAIN)
        chosen += [(domain, networks[i * len(networks) // count]) for i in range(count)]
    return chosen


def measure(network: Network, sandbox: Sandbox) -> Row:
    split = present(make_split(network, HIDDEN), "strict")
    observed = nx.empty_graph(split.node_count)
    observed.add_edges_from(split.links.tolist())
    graph, hidden = (Graph(split.node_count, it) for it in (split.links, split.pairs[split.labels]))
    asked = {"top": TOP, "bipartite": False, "sandbox": sandbox}
    links = predict_links(observed, check=True, missing=HIDDEN, **asked)
    row: Row = {
        "precision": hidden.has_links(np.array([link[:2] for link in links])).mean(),
        "probability": fmean(link.probability for link in links),
    }
    # Both indices are 0 for all pairs but those with a common neighbour.
    near = np.column_stack((graph.adjacency @ graph.adjacency).nonzero()).astype(np.int64)
    near = near[(near[:, 0] < near[:, 1]) & ~graph.has_links(near)]
    for name, index in INDICES.items():
        row[name] = precision_at(TOP, index(graph, near), hidden.has_links(near))
    if 200_000 < graph.absent_count <= MOST_PAIRS:
        of_all = predict_links(observed, candidates=MOST_PAIRS, **asked)
        # By score, since pairs that are alike tie, and either of them will do.
        row["held"] = fmean(link.score >= of_all[-1].score - 1e-9 for link in links)
    return row


def report(rows: list[Row]) -> bool:
    """Print the figures, and return whether the targets are met."""
    print(f"{'domain':15} networks  default  Adamic-Adar  res. alloc.  probability  mean error")
    is_ahead = True
    for domain in [*sorted({row["domain"] for row in rows}), "all"]:
        own = [row for row in rows if domain in (row["domain"], "all")]
        means = [fmean(row[key] for row in own) for key in ("precision", *INDICES, "probability")]
        error = fmean(abs(row["probability"] - row["precision"]) for row in own)
        print(f"{domain:15} {len(own):8}", *(f"{mean:11.3f}" for mean in (*means, error)))
        is_ahead &= means[0] > max(means[1:3])
    for row in rows:
        if row["precision"] < (best := max(row[name] for name in INDICES)) - 0.03 - 1e-9:
            print(f"behind on {row['name']}: {row['precision']:.2f} against {best:.2f}")
    held = {row["name"]: row["held"] for row in rows if "held" in row}
    print(f"the candidates hold {fmean(held.values()):.3f} of the top on {len(held)} networks")
    print("under 0.9:", {name: share for name, share in held.items() if share < 0.9})
    return is_ahead and error <= 0.1 and min(held.values()) >= 0.9


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, nargs="+", help="folders of networks")
    parser.add_argument("--domains", type=Path, required=True, help="a CSV with name and domain")
    parser.add_argument("--out", type=Path, required=True, help="keeps a line for each network")
    parser.add_argument("--seconds", type=float, default=np.inf, help="begin none after this")
    arguments = parser.parse_args()

    deadline = time.monotonic() + arguments.seconds
    listed = csv.DictReader(arguments.domains.read_text().splitlines())
    chosen = sample(arguments.data, {row["name"]: row["domain"] for row in listed})
    arguments.out.touch()
    rows = [json.loads(line) for line in arguments.out.read_text().splitlines()]
    with Sandbox(Limits(), SandboxSettings(warm=0)) as sandbox, arguments.out.open("a") as out:
        for domain, network in chosen[len(rows) :]:
            if time.monotonic() > deadline:
                sys.exit(f"stopped after {len(rows)} of {len(chosen)} networks")
            rows.append({"name": network.name, "domain": domain, **measure(network, sandbox)})
            print(json.dumps(rows[-1]), file=out, flush=True)
    sys.exit(not report(rows))


if __name__ == "__main__":
    main()
