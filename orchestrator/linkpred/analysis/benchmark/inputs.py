"""The methods and the splits of a benchmark, each with a digest that tells when it has changed."""

import hashlib
from dataclasses import dataclass
from functools import cache
from importlib import resources
from pathlib import Path

from orchestrator.linkpred.data.network import Split
from orchestrator.linkpred.data.splits import write_split
from orchestrator.linkpred.prediction.scorer import load_ranker
from orchestrator.linkpred.programs import load_program


@dataclass(frozen=True, eq=False)
class Method:
    name: str
    source: str
    digest: str
    ranker: str
    """It is the program that finds the best of all absent pairs, as in `predict`."""

    @classmethod
    def load(cls, name: str, *, for_top: bool = False) -> "Method":
        """A program that imports the feature library is another program once that has changed."""
        source = load_program(name)
        ranker = load_ranker(name) if name == "default" else source
        library = _library_digest("predictors") if "sandbox_image" in source else b""
        if for_top or "predictors.top" in source:
            library += _library_digest("predictors/top")
        return cls(name, source, hashlib.sha256(library + source.encode()).hexdigest(), ranker)


@dataclass(frozen=True, eq=False)
class HashedSplit:
    split: Split
    digest: str

    @classmethod
    def of(cls, split: Split) -> "HashedSplit":
        return cls(split, split.digest().hex())

    @property
    def link_count(self) -> int:
        return len(self.split.links) + int(self.split.labels.sum())

    def save(self, folder: Path) -> None:
        write_split(self.split, folder / f"{self.split.name}.json")


@cache
def _library_digest(folder: str) -> bytes:
    digest = hashlib.sha256()
    files = (resources.files("sandbox_image") / folder).iterdir()
    for file in sorted(files, key=lambda file: file.name):
        if file.is_file():
            digest.update(file.read_bytes())
    return digest.digest()
