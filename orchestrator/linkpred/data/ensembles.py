"""The two ensembles of real networks that the paper tests on, which are downloaded on first use.

The tables beside this file hold each network's counts, without repeated links and self-loops.
"""

import csv
import os
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import resources
from pathlib import Path
from urllib.parse import quote

import structlog

from orchestrator.common.cache import cache_folder
from orchestrator.common.errors import InputError, require
from orchestrator.linkpred.data import netzschleuder
from orchestrator.linkpred.data.downloads import Downloader, SiteError
from orchestrator.linkpred.data.network import Network
from orchestrator.linkpred.data.readers import read_network

# The authors of the 550 publish a pickle, which could run code. This is an export of it as CSV.
# In a series of ten or more, the export numbers its files otherwise than its own list of names,
# which we follow. So `..._14` in the table's column `name` can be `..._6.csv` in `file`.
_EXPORT = (
    "https://raw.githubusercontent.com/MattiaGirardi1997/Understanding-Complex-Networks/"
    "fc846a44ae6579a78e7eab1387936e748c3cc36f/input/OLP_data"
)
_MOST_FAILURES = 10
log = structlog.get_logger()


@dataclass(frozen=True)
class Member:
    """It says where one network comes from, where it is kept, and how large it must be."""

    name: str
    nodes: int
    links: int
    url: str
    path: Path
    domain: str = ""

    def read(self, path: Path) -> Network:
        """Return the network in `path`, provided that it has this member's counts."""
        network = read_network(path).network
        require(
            (network.node_count, len(network.links)) == (self.nodes, self.links),
            f"{path}: it has {network.node_count:,} nodes and {len(network.links):,} links, "
            f"but should have {self.nodes:,} and {self.links:,}",
        )
        return network


@dataclass(frozen=True)
class Ensemble:
    """It is a published set of networks, which are kept in `folder` under their names."""

    name: str
    credit: str
    hide: float
    folder: Path
    members: Sequence[Member]

    def load(self, member: Member) -> Network:
        """Return one network. If it is not there yet, download all that are missing."""
        if not member.path.is_file():
            self._download([it for it in self.members if not it.path.is_file()])
        try:
            return member.read(member.path)
        except InputError as error:
            raise InputError(f"{error}. Delete it to download {member.name} again") from None

    def _download(self, missing: Sequence[Member]) -> None:
        """Go on past a network that is gone or has changed, so that the others can be used."""
        log.info("downloading", data=self.name, networks=len(missing), credit=self.credit)
        failures = []
        with Downloader() as downloader:
            for member in missing:
                try:
                    downloader.save(member.url, member.path, check=member.read)
                except InputError as error:
                    failures.append(
                        f"cannot get {member.name} from {member.url}: {error}. "
                        f"If you have the network, save it as {member.path}"
                    )
                    if isinstance(error, SiteError) or len(failures) == _MOST_FAILURES:
                        break
        if failures:
            kept = sum(it.path.is_file() for it in self.members)
            lines = [f"{self.name} has {kept} of its {len(self.members)} networks:", *failures]
            remedy = "The same command tries only the missing ones again."
            if kept:
                remedy += f" To do without them, give --data {self.folder} --hide {self.hide}"
            raise InputError("\n  ".join(lines) + f"\n{remedy}")


def ensemble30() -> Ensemble:
    """Return the paper's 30 test networks."""
    folder, members = cache_folder() / "ensemble30", []
    for row in _table("ensemble30.csv"):
        name, counts = row["name"], (int(row["nodes"]), int(row["links"]))
        url = netzschleuder.address(name, name)
        members.append(Member(name, *counts, url, folder / f"{name}.csv.zip"))
    credit = "T. Peixoto's Netzschleuder catalogue, whose pages name each network's authors"
    return Ensemble("ensemble30", credit, 0.1, folder, members)


def ensemble550(part: str = "") -> Ensemble:
    """Return the 550 networks of Ghasemian et al., or only their part `tune` or `test`."""
    site = (os.environ.get("ANTEVOLVE_ENSEMBLE550_URL") or _EXPORT).rstrip("/")
    folder, members = cache_folder() / "ensemble550", []
    for row in _table("ensemble550.csv"):
        if part in ("", row["part"]):
            name, counts = row["name"], (int(row["nodes"]), int(row["links"]))
            url, path = f"{site}/{quote(row['file'])}", folder / row["part"] / f"{name}.csv"
            members.append(Member(name, *counts, url, path, row["domain"]))
    credit = (
        "Ghasemian, Hosseinmardi, Galstyan, Airoldi and Clauset, PNAS 117(38), 2020 (please cite); "
        "networks from ICON, exported as CSV by M. Girardi"
    )
    name = f"ensemble550-{part}" if part else "ensemble550"
    return Ensemble(name, credit, 0.2, folder / part, members)


def _table(name: str) -> list[dict[str, str]]:
    text = (resources.files("orchestrator.linkpred.data") / name).read_text("utf-8")
    return list(csv.DictReader(text.splitlines()))
