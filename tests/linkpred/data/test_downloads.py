"""Downloaded data sets, from a stand-in site. The real sites are never asked."""

import csv
import io
import threading
import zipfile
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer
from importlib import resources
from itertools import count, islice
from urllib.parse import unquote

import numpy as np
import pytest
from structlog.testing import CapturingLogger

from orchestrator.common.errors import InputError
from orchestrator.linkpred.data import downloads
from orchestrator.linkpred.data.datasets import find_datasets, load_splits
from orchestrator.linkpred.data.ensembles import ensemble30, ensemble550

PAGE = b"\n<!DOCTYPE html>\n<html><body>Sign in, please</body></html>"


class Site:
    """It stands in for both download sites, and answers with `files`, by their names.

    A file is its content, a status code, or a function that writes the body.
    """

    def __init__(self):
        self.files, self.requested = {}, []


@pytest.fixture
def site(tmp_path, monkeypatch):
    site = Site()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            site.requested.append(self.path)
            file = site.files.get(unquote(self.path.rpartition("/")[2]), 404)
            self.send_response(file if isinstance(file, int) else 200)
            self.end_headers()
            if callable(file):
                file(self.wfile)
            elif isinstance(file, bytes):
                self.wfile.write(file)

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        for name in ("ANTEVOLVE_NETZSCHLEUDER_URL", "ANTEVOLVE_ENSEMBLE550_URL"):
            monkeypatch.setenv(name, f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("ANTEVOLVE_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield site
        server.shutdown()


def ring_with_chords(nodes, links):
    """Every other link of the ring comes first, so that few links name all the nodes."""
    halves = ((node, (node + 1) % nodes) for start in (0, 1) for node in range(start, nodes, 2))
    chords = ((node, (node + step) % nodes) for step in count(2) for node in range(nodes))
    return [*islice(halves, links), *islice(chords, max(links - nodes, 0))]


def as_catalogued(nodes, links):
    """Netzschleuder keeps repeats, self-loops and nodes without links."""
    rows = [*ring_with_chords(nodes, links), (1, 0), (0, 0)]
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as files:
        files.writestr("edges.csv", "# source, target\n" + "".join(f"{u},{v}\n" for u, v in rows))
        files.writestr("nodes.csv", "# index\n" + "\n".join(map(str, range(nodes))))
    return archive.getvalue()


def as_exported(nodes, links):
    rows = "".join(f"{u + 1},{v + 1}\n" for u, v in ring_with_chords(nodes, links))
    return f'"Node1","Node2"\n{rows}'.encode()


@pytest.fixture
def three(site):
    """Three small members of the 30, which the site has."""
    small = [it for it in ensemble30().members if it.links < 350][:3]
    site.files = {f"{it.name}.csv.zip": as_catalogued(it.nodes, it.links) for it in small}
    return replace(ensemble30(), members=small)


def kept(tmp_path):
    return sorted(path.name for path in (tmp_path / "cache").rglob("*") if path.is_file())


def test_the_papers_sets_are_downloaded_once(site):
    names = ("crime", "jazz_collab", "london_transport", "bible_nouns")
    site.files = {f"{name}.csv.zip": as_catalogued(32, 15) for name in names}
    find_datasets(["paper"])
    assert site.requested == []
    assert (len(load_splits(["paper"])), len(load_splits(["paper-b"]))) == (18, 9)
    assert load_splits(["netzschleuder:crime"])[0].node_count == 32
    assert site.requested == [f"/net/{name}/files/{name}.csv.zip" for name in names]


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("withdrawn", "no such network.*write ENTRY/NET"),
        ("cut", r"cut.csv.zip: it is damaged"),
        ("../up", "not a Netzschleuder name"),
        ("busy", "answered 503"),
        ("portal", "a web page"),
    ],
)
def test_a_failed_download_says_why_and_is_not_cached(name, cause, site, tmp_path):
    cut = as_catalogued(32, 30)[:200]
    site.files = {"cut.csv.zip": cut, "busy.csv.zip": 503, "portal.csv.zip": PAGE}
    with pytest.raises(InputError, match=cause):
        load_splits([f"netzschleuder:{name}"])
    assert kept(tmp_path) == []


@pytest.mark.parametrize(
    ("limit", "value", "cause"), [("_MOST_BYTES", 2**20, "over 1 MiB"), ("_MOST_SECONDS", 0, "0 s")]
)
def test_an_endless_answer_is_cut_off(limit, value, cause, site, tmp_path, monkeypatch):
    def endless(body):
        with suppress(OSError):
            while True:
                body.write(b"1,2\n" * 1000)

    site.files = {"endless.csv.zip": endless}
    monkeypatch.setattr(downloads, limit, value)
    with pytest.raises(InputError, match=cause):
        load_splits(["netzschleuder:endless"])
    assert kept(tmp_path) == []


def test_the_ensembles_are_listed_without_a_download(site):
    names = ("ensemble30", "ensemble550", "ensemble550-tune", "ensemble550-test")
    thirty, whole, tune, test = (find_datasets([name]) for name in names)
    shares = [Counter(dataset.hide for dataset in it) for it in (thirty, whole, tune, test)]
    assert shares == [{0.1: 30}, {0.2: 550}, {0.2: 110}, {0.2: 440}]
    assert sorted(it.name for it in tune + test) == [it.name for it in whole]
    assert len({member.url for member in ensemble550().members}) == 550
    assert site.requested == []


def test_a_part_of_the_550_is_downloaded_once_with_one_credit(site, monkeypatch):
    table = (resources.files("orchestrator.linkpred.data") / "ensemble550.csv").read_text()
    rows = [row for row in csv.DictReader(table.splitlines()) if row["part"] == "tune"]
    site.files = {row["file"]: as_exported(int(row["nodes"]), int(row["links"])) for row in rows}
    log = CapturingLogger()  # `capture_logs` would keep the level that an earlier test has set.
    monkeypatch.setattr("orchestrator.linkpred.data.ensembles.log", log)
    splits = load_splits(["ensemble550-tune"])
    last = find_datasets(["ensemble550-tune"])[-1].splits()[0]
    assert [split.network for split in splits] == [row["name"] for row in rows]
    assert (splits[0].node_count, len(splits[0].links), splits[0].labels.sum()) == (146, 144, 36)
    assert np.array_equal(last.pairs, splits[-1].pairs)
    assert len(site.requested) == 110
    assert ["Ghasemian" in line.kwargs["credit"] for line in log.calls] == [True]


@pytest.mark.parametrize(
    ("file", "cause"),
    [
        (404, "there is no such network, or it was withdrawn"),
        (as_catalogued(212, 243), "it has 212 nodes and 243 links, but should have 212 and 242"),
        (as_catalogued(213, 242), "it has 213 nodes and 242 links, but should have 212 and 242"),
        (b"\x80\x04\x95\x00\x00pickled", "it is not a text file"),
    ],
    ids=["withdrawn", "links", "nodes", "pickle"],
)
def test_a_faulty_network_is_named_and_the_others_are_kept(file, cause, three, site, tmp_path):
    faulty, *others = three.members
    good, site.files["interactome_pdz.csv.zip"] = site.files["interactome_pdz.csv.zip"], file
    with pytest.raises(InputError) as refusal:
        three.load(faulty)
    message = str(refusal.value)
    assert f"cannot get interactome_pdz from {faulty.url}: {cause}" in message
    assert f"save it as {faulty.path}" in message
    assert f"--data {three.folder} " in message
    assert [split.network for split in load_splits([three.folder])] == [it.name for it in others]

    site.files["interactome_pdz.csv.zip"], site.requested = good, []
    assert len(three.load(faulty).links) == 242
    assert site.requested == ["/net/interactome_pdz/files/interactome_pdz.csv.zip"]


@pytest.mark.parametrize(("file", "cause"), [(429, "answered 429"), (PAGE, "a web page")])
def test_a_site_that_fails_is_not_asked_for_more(file, cause, three, site, tmp_path):
    first, second, _ = three.members
    site.files[second.path.name] = file
    with pytest.raises(InputError, match=f"has 1 of its 3 networks:\n.* {second.name} .*{cause}"):
        three.load(first)
    assert (len(site.requested), kept(tmp_path)) == (2, [first.path.name])


def test_a_site_without_the_files_is_given_up_early(site):
    with pytest.raises(InputError, match="ensemble550 has 0 of its 550 networks"):
        load_splits(["ensemble550"])
    assert len(site.requested) == 10


def test_a_file_saved_by_hand_may_have_any_format_and_is_checked_too(three, site):
    member = three.members[0]
    three.folder.mkdir(parents=True)
    member.path.write_bytes(as_exported(212, 242))
    assert three.load(member).node_count == 212
    member.path.write_bytes(as_exported(212, 241))
    with pytest.raises(InputError, match=r"should have 212 and 242\. Delete it"):
        three.load(member)
    assert site.requested == []
