"""What the model is told about link prediction, and the program that it starts from."""

import ast
from collections.abc import Iterator

from orchestrator.common import syntax
from orchestrator.linkpred.programs import library_source
from orchestrator.linkpred.settings import ProtocolName

RANDOM_PROGRAM = '''\
import numpy as np


def predict(node_count: int, links: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """One finite score for each row of `pairs`; higher means more likely linked."""
    return np.random.default_rng(0).random(len(pairs))
'''

_HELPER_MODULES = (
    "graph",
    "node_features",
    "centralities",
    "pair_features",
    "distances",
    "spectral",
    "paths",
    "walks",
    "structure",
    "training",
    "model",
)
_CONTRACT = """\
Write a Python program that predicts the missing links of a simple undirected network.
It defines:

    def predict(node_count: int, links: np.ndarray, pairs: np.ndarray) -> np.ndarray

`links` holds each observed link once and `pairs` the pairs to score. Both are integer arrays of \
two columns, with node ids from 0 to node_count - 1. Some nodes may have no observed link. Return \
one finite number for each row of `pairs`; higher means more likely linked.

Some links of each network were hidden. The score is the AUC with which they are ranked above \
absent pairs, averaged over networks of {smallest:,} to {largest:,} observed links. Each network \
is scored in a new process, and all of them share one time limit. {protocol} The program should \
also work on networks of other kinds and sizes, and a pair's score should not depend on which \
other pairs are asked about.

It may import the standard library, numpy, scipy, networkx and scikit-learn. It has no network \
access. Seed whatever is random. It may also import these helpers, which work on sparse arrays:

{helpers}"""
_PROTOCOLS = {
    "strict": "Node ids, the order of rows and the order of endpoints are random.",
    "keep-ids": "Node ids are the data's own; the order of rows and of endpoints is random.",
    "published": "Node ids and the order of rows and of endpoints are the data's own.",
}


def instructions(protocol: ProtocolName, link_counts: list[int]) -> str:
    """The problem and the contract, with the helpers listed from their own source."""
    return _CONTRACT.format(
        smallest=min(link_counts),
        largest=max(link_counts),
        protocol=_PROTOCOLS[protocol],
        helpers="\n".join(line for module in _HELPER_MODULES for line in _describe(module)),
    )


def _describe(module: str) -> Iterator[str]:
    yield f"sandbox_image.predictors.{module}"
    yield from _definitions(syntax.parse(library_source(module)).body, "  ")


def _definitions(body: list[ast.stmt], indent: str) -> Iterator[str]:
    for node in body:
        if not isinstance(node, ast.FunctionDef | ast.ClassDef) or node.name.startswith("_"):
            continue
        summary = (ast.get_docstring(node) or "").partition("\n")[0]
        yield f"{indent}{'.' * (len(indent) > 2)}{node.name}{_parameters(node)}: {summary}"
        if isinstance(node, ast.ClassDef):
            yield from _definitions(node.body, indent + "  ")


def _parameters(node: ast.FunctionDef | ast.ClassDef) -> str:
    if isinstance(node, ast.ClassDef):
        for member in node.body:
            if isinstance(member, ast.FunctionDef) and member.name == "__init__":
                return _parameters(member)
        fields = [ast.unparse(item.target) for item in node.body if isinstance(item, ast.AnnAssign)]
        return f"({', '.join(fields)})"
    if any("property" in ast.unparse(decorator) for decorator in node.decorator_list):
        return ""
    node.args.args = [argument for argument in node.args.args if argument.arg != "self"]
    for argument in node.args.args + node.args.kwonlyargs:
        argument.annotation = None
    return f"({ast.unparse(node.args)})"
