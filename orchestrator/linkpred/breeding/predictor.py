"""An offline link predictor: features, a learner and its examples, to and from Python source."""

import ast
import re
from collections import Counter
from dataclasses import dataclass

from orchestrator.common import syntax
from orchestrator.linkpred.breeding.grammar import Tree, read

_TEMPLATE = '''\
"""A link predictor bred by genetic programming, with no language model."""

import numpy as np
{sklearn}

{library}
from sandbox_image.predictors.model import Model, fit_classifier
from sandbox_image.predictors.training import hidden_link_examples


def features(graph, pairs):
    return {{
{features}
    }}


def fit(node_count, links):
    graph, rng = Graph(node_count, links), np.random.default_rng(0)
    columns, labels = {examples}
    learner = {learner}
    return Model(lambda pairs: features(graph, pairs), fit_classifier(learner, columns, labels))


def predict(node_count, links, pairs):
    return fit(node_count, links).predict(pairs)
'''
_SKLEARN = {
    "ensemble": (
        "ExtraTreesClassifier",
        "HistGradientBoostingClassifier",
        "RandomForestClassifier",
        "VotingClassifier",
    ),
    "linear_model": ("LogisticRegression",),
    "pipeline": ("make_pipeline",),
    "preprocessing": ("FunctionTransformer", "StandardScaler"),
}
_LINE_LENGTH = 100


@dataclass(frozen=True)
class Predictor:
    features: tuple[Tree, ...]
    learner: Tree
    examples: Tree

    def source(self) -> str:
        """The program. Features are sorted, so that equal sets of them make equal programs."""
        features, learner = _columns(sorted(self.features)), str(self.learner)
        if len(learner) > _LINE_LENGTH - len("    learner = "):
            learner = learner.replace("(", "(\n        ", 1)[:-1] + "\n    )"
            learner = re.sub(r" (?=\('trees'|voting=)", "\n        ", learner)
        return _TEMPLATE.format(
            sklearn=_sklearn_imports(learner),
            library=_library_imports(features),
            features=features,
            examples=self.examples,
            learner=learner,
        )

    @classmethod
    def read(cls, source: str) -> "Predictor | None":
        """The inverse of `source`. None for any other program, and for one edited by hand."""
        module = syntax.parse(source)
        match module.body[-3:-1]:
            case [
                ast.FunctionDef(body=[ast.Return(ast.Dict(values=columns))]),
                ast.FunctionDef(body=[_, ast.Assign(value=making), ast.Assign(value=learning), _]),
            ]:
                features = tuple(tree for column in columns if (tree := read("PAIR", column)))
                learner, examples = read("LEARNER", learning), read("EXAMPLES", making)
                if features and learner and examples:
                    predictor = cls(features, learner, examples)
                    if ast.dump(syntax.parse(predictor.source())) == ast.dump(module):
                        return predictor
        return None


def ignores_links(source: str) -> bool:
    """Whether a program never looks at the network, like the random one: it has nothing to keep."""
    module = syntax.parse(source)
    names = {node.id for node in ast.walk(module) if isinstance(node, ast.Name)}
    return any(
        isinstance(node, ast.FunctionDef)
        and node.name == "predict"
        and len(node.args.args) == 3
        and node.args.args[1].arg not in names
        for node in module.body
    )


def _columns(features: list[Tree]) -> str:
    seen: Counter[str] = Counter()
    lines = []
    for expression in map(str, features):
        words = re.findall(r"(?:pair|node|\])\.(\w+)", expression)
        name = words[0] if len(words) == 1 else f"{words[0]}, {words[-1]}"
        seen[name] += 1
        label = name if seen[name] == 1 else f"{name} {seen[name]}"
        line = f'        "{label}": {expression},'
        if len(line) > _LINE_LENGTH:
            line = f'        "{label}": (\n            {expression}\n        ),'
        lines.append(line)
    return "\n".join(lines)


def _sklearn_imports(learner: str) -> str:
    return "\n".join(
        f"from sklearn.{module} import {', '.join(used)}"
        for module, names in _SKLEARN.items()
        if (used := [name for name in names if name in learner])
    )


def _library_imports(features: str) -> str:
    lines = [
        f"from sandbox_image.predictors import {name}_features as {name}"
        for name in ("node", "pair")
        if f"{name}." in features
    ]
    helpers = "Graph, ratio" if "ratio(" in features else "Graph"
    return "\n".join([*lines, f"from sandbox_image.predictors.graph import {helpers}"])
