"""How good, and how well calibrated, the top 100 of `predict` are on networks that it never saw.

    python benchmarks/top_of_the_list.py ensemble550-test ensemble30 --out top.jsonl

The sample is fixed by a rule. Of the networks with 500 to 30,000 links, it takes from each domain
eight that are evenly spaced by name (all, if there are fewer), and 13 of those without a domain.
It leaves out drosophila_flybi, as the figures in docs/results.md do.
Each loses 20% of its links. Results are kept in `--out`, so a stopped command can go on.
It exits 1 if a target is missed.
"""

import argparse
import json
import sys
import time
from collections import defaultdict
from functools import partial
from itertools import product
from pathlib import Path
from statistics import fmean
from typing import Any

import networkx as nx
import numpy as np

from orchestrator import Limits, Sandbox, SandboxSettings, predict_links
from orchestrator.linkpred.data.datasets import find_datasets
from orchestrator.linkpred.data.ensembles import ensemble550
from orchestrator.linkpred.data.network import Network
from orchestrator.linkpred.data.splits import make_split
from orchestrator.linkpred.prediction.scorer import candidate_count
from orchestrator.linkpred.protocols import present
from orchestrator.linkpred.ranking import precision_at
from sandbox_image.predictors import pair_features
from sandbox_image.predictors.graph import Graph
from sandbox_image.predictors.top.candidates import Candidates

TOP, HIDDEN, PER_DOMAIN, WITHOUT_DOMAIN, OTHER = 100, 0.2, 8, 13, "ensemble30"
LEFT_OUT = "drosophila_flybi"
MOST_PAIRS = 2_000_000
"""All absent pairs are scored, for comparison, where there are no more than this."""
FIGURES = ("probability", "precision", "held")
INDICES = {"aa": pair_features.adamic_adar, "ra": pair_features.resource_allocation}

Row = dict[str, Any]


def sample(data: list[str]) -> list[tuple[str, Network]]:
    domains = {member.name: member.domain for member in ensemble550().members}
    groups = defaultdict(list)
    for network in (it.network() for it in find_datasets(data) if it.name != LEFT_OUT):
        if 500 <= len(network.links) <= 30_000:
            groups[domains.get(network.name, OTHER)].append(network)
    chosen = []
    for domain, networks in sorted(groups.items()):
        networks.sort(key=lambda network: network.name)
        count = min(len(networks), WITHOUT_DOMAIN if domain == OTHER else PER_DOMAIN)
        chosen += [(i, domain, networks[i * len(networks) // count]) for i in range(count)]
    # The domains take turns, so that a run that is stopped early has covered them all.
    return [(domain, network) for _, domain, network in sorted(chosen, key=lambda it: it[:2])]


def measure(network: Network, figure: str, sandbox: Sandbox) -> Row:
    """Return `figure`, and whatever else the same runs give."""
    split = present(make_split(network, HIDDEN), "strict")
    observed = nx.empty_graph(split.node_count)
    observed.add_edges_from(split.links.tolist())
    graph, hidden = (Graph(split.node_count, it) for it in (split.links, split.pairs[split.labels]))
    predict = partial(predict_links, observed, top=TOP, bipartite=False, sandbox=sandbox)
    if figure == "held":
        if not 200_000 < graph.absent_count <= MOST_PAIRS:
            return {"held": None}
        of_all = np.array([link[:2] for link in predict(candidates=MOST_PAIRS)])
        chosen = Candidates(graph).choose(candidate_count(len(graph.links), TOP))
        return {"held": Graph(graph.node_count, chosen).has_links(of_all).mean()}
    links = predict(check=True, missing=HIDDEN) if figure == "probability" else predict()
    row: Row = {"precision": hidden.has_links(np.array([link[:2] for link in links])).mean()}
    if figure == "probability":
        row["probability"] = fmean(link.probability for link in links)
    # Both indices are 0 for all pairs but those with a common neighbour.
    near = np.column_stack((graph.adjacency @ graph.adjacency).nonzero()).astype(np.int64)
    near = near[(near[:, 0] < near[:, 1]) & ~graph.has_links(near)]
    for name, index in INDICES.items():
        row[name] = precision_at(TOP, index(graph, near), hidden.has_links(near))
    return row


def report(rows: list[Row]) -> bool:
    """Print the figures, and return whether those that were measured meet their targets."""
    verdicts, ranked = [], [row for row in rows if "precision" in row]
    print(f"{'precision':15} networks      default  Adamic-Adar  res. alloc.")
    for domain in [*sorted({row["domain"] for row in ranked}), "all"] if ranked else []:
        own = [row for row in ranked if domain in (row["domain"], "all")]
        means = [fmean(row[key] for row in own) for key in ("precision", *INDICES)]
        print(f"{domain:15} {len(own):8}", *(f"{mean:12.3f}" for mean in means))
        verdicts.append(means[0] > max(means[1:]))
    for row in ranked:
        if row["precision"] < (best := max(row[name] for name in INDICES)) - 0.03 - 1e-9:
            print(f"behind on {row['name']}: {row['precision']:.2f} against {best:.2f}")
    if errors := [row["probability"] - row["precision"] for row in rows if "probability" in row]:
        size, bias = fmean(map(abs, errors)), fmean(errors)
        print(f"probabilities on {len(errors)} networks: off by {size:.3f}, with bias {bias:+.3f}")
        verdicts.append(size <= 0.1)
    if held := {row["name"]: row["held"] for row in rows if row.get("held") is not None}:
        worst = min(held, key=held.__getitem__)
        print(f"on {len(held)} networks the candidates hold {fmean(held.values()):.3f} of the top")
        print(f"the least is {held[worst]:.2f}, on {worst}")
        verdicts.append(held[worst] >= 0.9)
    return all(verdicts)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", nargs="+", help="named sets, or folders of networks")
    parser.add_argument("--out", type=Path, required=True, help="keeps a line for each network")
    parser.add_argument("--seconds", type=float, default=np.inf, help="begin none after this")
    parser.add_argument("--figures", nargs="+", choices=FIGURES, default=FIGURES)
    arguments = parser.parse_args()

    deadline = time.monotonic() + arguments.seconds
    chosen = sample(arguments.data)
    rows = {network.name: {"name": network.name, "domain": domain} for domain, network in chosen}
    arguments.out.touch()
    for kept in map(json.loads, arguments.out.read_text().splitlines()):
        rows[kept["name"]] |= kept
    with Sandbox(Limits(), SandboxSettings(warm=0)) as sandbox, arguments.out.open("a") as out:
        for figure, (_, network) in product(arguments.figures, chosen):
            if figure not in (row := rows[network.name]):
                if time.monotonic() > deadline:
                    report(list(rows.values()))
                    sys.exit("stopped before the end")
                row |= measure(network, figure, sandbox)
                print(json.dumps(row), file=out, flush=True)
    sys.exit(not report(list(rows.values())))


if __name__ == "__main__":
    main()
