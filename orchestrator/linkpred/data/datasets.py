"""What `--data` can name: built-in sets, downloads, network files, split files and folders."""

import difflib
import os
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import structlog

from orchestrator.common.errors import InputError, require
from orchestrator.common.files import read_bytes
from orchestrator.linkpred.data import netzschleuder
from orchestrator.linkpred.data.ensembles import Ensemble, ensemble30, ensemble550
from orchestrator.linkpred.data.network import Network, Split
from orchestrator.linkpred.data.readers import network_name, read_network
from orchestrator.linkpred.data.readers.unpacking import EDGES_FILE, NODES_FILE, may_be_data
from orchestrator.linkpred.data.splits import make_split, read_split
from orchestrator.linkpred.data.synthetic import Synthetic, paper_configuration
from orchestrator.linkpred.settings import SplitSettings

log = structlog.get_logger()


@dataclass(frozen=True)
class Dataset:
    """One network or one split file. Nothing is read, generated or downloaded until asked for."""

    name: str
    load: Callable[[], Network | Split]
    hide: float = 0.1
    repeats: int = 1
    synthetic: Synthetic | None = None
    """The recipe of a synthetic network, which knows its best possible AUC."""

    def network(self) -> Network:
        """The whole network; for a split file, its observed and hidden links together."""
        loaded = self.load()
        return (
            replace(loaded, name=self.name)
            if isinstance(loaded, Network)
            else loaded.whole_network()
        )

    def splits(
        self, *, hide: float | None = None, repeats: int | None = None, seed: int = 0
    ) -> list[Split]:
        """New splits, which depend only on the links and the arguments; or the file's own."""
        require(repeats is None or 1 <= repeats <= 1000, "repeats must be from 1 to 1000")
        loaded = replace(self.load(), name=self.name)
        if isinstance(loaded, Split):
            return [loaded]
        share = self.hide if hide is None else hide
        numbers = range(repeats or self.repeats)
        return [make_split(loaded, share, seed=seed, repeat=number) for number in numbers]


def find_datasets(data: Sequence[str | os.PathLike[str]]) -> list[Dataset]:
    """Everything that `data` names, each under a name of its own."""
    datasets, seen = [], Counter[str]()
    for item in dict.fromkeys(os.fspath(item) for item in data):
        for dataset in _find(item):
            name = dataset.name
            while seen[name]:
                seen[dataset.name] += 1
                name = f"{dataset.name}-{seen[dataset.name]}"
            seen[name] = 1
            datasets.append(replace(dataset, name=name))
    return datasets


def load_splits(
    data: Sequence[str | os.PathLike[str]],
    *,
    hide: float | None = None,
    repeats: int | None = None,
    seed: int = 0,
) -> list[Split]:
    """The splits of everything in `data`. `hide` and `repeats` default to each data set's own."""
    splits: list[Split] = []
    from_files = 0
    for dataset in find_datasets(data):
        splits += dataset.splits(hide=hide, repeats=repeats, seed=seed)
        from_files += splits[-1].name == dataset.name
    if from_files and (hide or repeats):
        log.warning("split files are used as they are: hide and repeats do not apply to them")
    return splits


def splits_for(settings: SplitSettings) -> list[Split]:
    hide, repeats = settings.hide, settings.repeats
    return load_splits(settings.data, hide=hide, repeats=repeats, seed=settings.split_seed)


def recipes_for(settings: SplitSettings) -> dict[str, Synthetic]:
    """The recipe of each synthetic network, by the network's name."""
    return {data.name: data.synthetic for data in find_datasets(settings.data) if data.synthetic}


def pinned(item: str) -> str:
    """What names the same data from any working folder. A set's name always means the set."""
    is_path = item and item not in _SETS and not item.startswith(netzschleuder.PREFIX)
    return str(Path(item).absolute()) if is_path and os.path.exists(item) else item


def _find(item: str) -> list[Dataset]:
    if item in _SETS:
        return _SETS[item]()
    if item.startswith(netzschleuder.PREFIX):
        return [_downloaded(item.removeprefix(netzschleuder.PREFIX))]
    if item and os.path.exists(item):
        datasets = [_from_file(path) for path in _files(Path(item))]
        require(datasets, f"{item} holds no network or split file")
        return datasets
    guesses = difflib.get_close_matches(item, _SETS, n=1)
    known = f"sets: {', '.join(_SETS)}, netzschleuder:NAME"
    hint = f"did you mean {guesses[0]!r}?" if guesses else known
    raise InputError(f"{item!r} is not a data set, a file or a folder; {hint}")


def _files(top: Path) -> Iterator[Path]:
    if not top.is_dir():
        yield top
    for folder, subfolders, names in os.walk(top):
        subfolders[:] = sorted(name for name in subfolders if not name.startswith((".", "__")))
        if {EDGES_FILE, NODES_FILE} <= set(names):
            yield Path(folder)
        else:
            yield from (Path(folder, name) for name in sorted(names) if may_be_data(name))


def _from_file(path: Path) -> Dataset:
    if path.suffix.lower() == ".json":
        return Dataset(path.stem, partial(_read_json, path))
    return Dataset(network_name(path), partial(_read, path))


def _read_json(path: Path) -> Network | Split:
    content = read_bytes(path)
    is_node_link = b'"source"' in content and b'"train_edges"' not in content
    return _read(path) if is_node_link else read_split(path)


def _read(path: Path) -> Network:
    labelled = read_network(path)
    if labelled.notes:
        log.info(labelled.summary)
    return labelled.network


def _downloaded(name: str, repeats: int = 1) -> Dataset:
    return Dataset(name.replace("/", "-"), lambda: _read(netzschleuder.fetch(name)), 0.1, repeats)


def _generated(recipe: Synthetic, hide: float) -> Dataset:
    return Dataset(recipe.name, recipe.generate, hide, synthetic=recipe)


def _from_networkx(name: str) -> Network:
    import networkx as nx

    graph = nx.convert_node_labels_to_integers(getattr(nx, f"{name}_graph")())
    return Network(name, len(graph), np.array(graph.edges, dtype=np.int64))


def _quick(*real: str) -> list[Dataset]:
    recipes = (
        Synthetic("clique", 96, 24),
        Synthetic("clique", 160, 16),
        Synthetic("lattice", 320, 12),
    )
    return [
        *(Dataset(name, partial(_from_networkx, name), 0.2) for name in real),
        *(_generated(recipe, 0.2) for recipe in recipes),
    ]


def _paper(*real: str) -> list[Dataset]:
    """As in the released training splits: one of each synthetic network, three of a real one."""
    lattices = [paper_configuration("lattice", index) for index in (3, 5, 7)]
    cliques = [paper_configuration("clique", index) for index in (3, 5, 7)]
    return [
        *(_generated(recipe, 0.2) for recipe in lattices + cliques),
        *(_downloaded(name, repeats=3) for name in real),
    ]


def _lattices() -> list[Dataset]:
    return [_generated(paper_configuration("lattice", index), 0.1) for index in range(8)]


def _members(ensemble: Ensemble) -> list[Dataset]:
    return [Dataset(it.name, partial(ensemble.load, it), ensemble.hide) for it in ensemble.members]


_SETS: dict[str, Callable[[], list[Dataset]]] = {
    "quick": partial(_quick, "karate_club", "davis_southern_women", "les_miserables"),
    "quick-b": partial(_quick, "davis_southern_women"),
    "paper": partial(_paper, "crime", "jazz_collab", "london_transport", "bible_nouns"),
    "paper-b": partial(_paper, "crime"),
    "synthetic": _lattices,
    "ensemble30": lambda: _members(ensemble30()),
    "ensemble550": lambda: _members(ensemble550()),
    "ensemble550-tune": lambda: _members(ensemble550("tune")),
    "ensemble550-test": lambda: _members(ensemble550("test")),
}
