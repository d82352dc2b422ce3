"""The expressions that offline link predictors are made of, as typed syntax trees."""

import ast
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from random import Random

from orchestrator.common import syntax

_LINEAR = (
    "make_pipeline(FunctionTransformer(np.arcsinh), StandardScaler(), LogisticRegression(C=C))"
)
_EXTRA_TREES = (
    "ExtraTreesClassifier(TREES, min_samples_leaf=LEAF, max_features=FEATURES, random_state=0)"
)
# Each kind of expression, and the ways to write one; a kind's name in a rule is a hole to fill.
# NODE is never negative, and every rule is finite. Settings stay low so that programs stay cheap.
RULES: dict[str, tuple[str, ...]] = {
    "PAIR": (
        "pair.common_neighbours(graph, pairs)",
        "pair.adamic_adar(graph, pairs)",
        "pair.resource_allocation(graph, pairs)",
        "pair.jaccard(graph, pairs)",
        "pair.hub_promoted(graph, pairs)",
        "pair.preferential_attachment(graph, pairs)",
        "pair.same_component(graph, pairs)",
        "pair.parity(graph, pairs)",
        "pair.paths_of_length_3(graph, pairs)",
        "pair.paths_of_length_3(graph, pairs, NODE)",
        "pair.common_neighbour_sum(graph, pairs, NODE)",
        "pair.diffusion_similarity(graph, pairs, steps=STEPS)",
        "NODE[pairs].min(axis=1)",
        "NODE[pairs].max(axis=1)",
        "NODE[pairs].sum(axis=1)",
        "NODE[pairs].std(axis=1)",
        "PAIR + PAIR",
        "PAIR * PAIR",
        "ratio(PAIR, PAIR)",
    ),
    "NODE": (
        "node.degree(graph)",
        "node.triangles(graph)",
        "node.clustering(graph)",
        "node.mean_neighbour_degree(graph)",
        "node.pagerank(graph)",
        "node.neighbour_mean(graph, NODE)",
        "node.neighbour_max(graph, NODE)",
        "np.log1p(NODE)",
        "ratio(1, NODE)",
        "NODE * NODE",
    ),
    "LEARNER": (
        _LINEAR,
        _EXTRA_TREES,
        "RandomForestClassifier(TREES, max_depth=DEPTH, min_samples_leaf=LEAF, random_state=0)",
        "HistGradientBoostingClassifier(max_iter=TREES, max_depth=DEPTH, random_state=0)",
        "VotingClassifier([('linear', LINEAR), ('trees', FOREST)], voting='soft')",
    ),
    "LINEAR": (_LINEAR,),
    "FOREST": (_EXTRA_TREES,),
    "EXAMPLES": (
        "hidden_link_examples(graph, features, rng, share=SHARE, rounds=ROUNDS)",
        "hidden_link_examples(graph, features, rng, share=SHARE, rounds=ROUNDS, absent_per_link=3)",
    ),
    "STEPS": ("2", "4", "8", "16", "32"),
    "C": ("0.01", "0.1", "1.0", "10.0"),
    "TREES": ("10", "15", "20", "25", "40"),
    "LEAF": ("2", "5", "10", "20"),
    "FEATURES": ("0.3", "0.5", "0.8"),
    "DEPTH": ("3", "4", "5", "6"),
    "SHARE": ("0.1", "0.15", "0.2"),
    "ROUNDS": ("2", "3", "4", "6"),
}
_HOLE = re.compile(rf"\b({'|'.join(RULES)})\b(?!=)")
_DEEPEST = 2


@dataclass(frozen=True, order=True)
class Tree:
    """A rule, and the trees that fill its holes from left to right."""

    kind: str
    rule: str
    children: tuple["Tree", ...] = ()

    def __str__(self) -> str:
        children = iter(self.children)
        return ast.unparse(syntax.parse(_HOLE.sub(lambda _: f"({next(children)})", self.rule)))

    def walk(self) -> Iterator["Tree"]:
        """This tree and all below it, parents first."""
        yield self
        for child in self.children:
            yield from child.walk()

    def graft(self, old: "Tree", new: "Tree") -> "Tree":
        """A copy with `new` in the place of the subtree `old`."""
        if self is old:
            return new
        return replace(self, children=tuple(child.graft(old, new) for child in self.children))


def grow(kind: str, rng: Random, depth: int = 0) -> Tree:
    """A random tree. The deeper it gets, the less likely it is to nest its own kind again."""
    nesting = 0.0 if depth >= _DEEPEST else 0.4 / (1 + depth)
    weights = [nesting if kind in _holes(rule) else 1.0 for rule in RULES[kind]]
    (rule,) = rng.choices(RULES[kind], weights)
    return Tree(kind, rule, tuple(grow(hole, rng, depth + 1) for hole in _holes(rule)))


def rewrite(tree: Tree, rng: Random) -> Tree:
    """`tree` with one subtree changed. The new rule's holes take old branches where they fit."""
    old = rng.choice([part for part in tree.walk() if len(RULES[part.kind]) > 1])
    rule = rng.choice([rule for rule in RULES[old.kind] if rule != old.rule])
    spare, children = [old, *old.children], []
    for hole in _holes(rule):
        if kept := next((part for part in spare if part.kind == hole), None):
            spare = [] if kept is old else [part for part in spare if part is not kept]
        children.append(kept or grow(hole, rng, depth=1))
    return tree.graft(old, Tree(old.kind, rule, tuple(children)))


def read(kind: str, expression: ast.AST) -> Tree | None:
    """The tree that is written as `expression`, if the grammar has one."""
    for rule in RULES[kind]:
        children: list[Tree] = []
        if _matches(_pattern(rule), expression, children):
            return Tree(kind, rule, tuple(children))
    return None


def _matches(pattern: object, actual: object, children: list[Tree]) -> bool:
    if isinstance(pattern, ast.Name) and pattern.id in RULES and isinstance(actual, ast.AST):
        if child := read(pattern.id, actual):
            children.append(child)
        return child is not None
    if type(pattern) is not type(actual):
        return False
    if isinstance(pattern, ast.AST):
        fields = ast.iter_fields(pattern)
        return all(_matches(value, getattr(actual, name), children) for name, value in fields)
    if isinstance(pattern, list) and isinstance(actual, list) and len(pattern) == len(actual):
        return all(_matches(*both, children) for both in zip(pattern, actual, strict=True))
    return pattern == actual


def _holes(rule: str) -> list[str]:
    return _HOLE.findall(rule)


@cache
def _pattern(rule: str) -> ast.expr:
    (statement,) = syntax.parse(rule).body
    assert isinstance(statement, ast.Expr)
    return statement.value
