"""Downloads networks from the Netzschleuder catalogue, once each."""

import os
import re
import tempfile
import time
from pathlib import Path

import structlog

from orchestrator.common.cache import cache_folder
from orchestrator.common.errors import InputError, require
from orchestrator.linkpred.data.readers import read_network

PREFIX = "netzschleuder:"
_SITE = "https://networks.skewed.de"
_NAME = re.compile(r"(\w[\w.+-]{0,99})(?:/(\w[\w.+-]{0,99}))?", re.ASCII)
_MOST_BYTES = 256 * 1024**2
_PATIENCE_SECONDS = 30
_MOST_SECONDS = 1800
log = structlog.get_logger()


def fetch(name: str) -> Path:
    """The cached zip file of `ENTRY`, or of `ENTRY/NET` where an entry holds several networks."""
    match = _NAME.fullmatch(name)
    if not match:
        raise InputError(f"{name!r} is not a Netzschleuder name, such as crime or ENTRY/NET")
    entry, net = match[1], match[2] or match[1]
    path = cache_folder() / "netzschleuder" / entry / f"{net}.csv.zip"
    if path.is_file():
        return path
    site = os.environ.get("ANTEVOLVE_NETZSCHLEUDER_URL") or _SITE
    url = f"{site.rstrip('/')}/net/{entry}/files/{net}.csv.zip"
    log.info("downloading", url=url)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent) as folder:
            partial = Path(folder, path.name)
            _download(url, partial)
            read_network(partial)  # A portal's page or half a file must never be cached.
            partial.replace(path)
    except (OSError, InputError) as error:
        raise InputError(
            f"cannot get {name} from {url}: {error}. If you have the file, save it as {path}"
        ) from None
    return path


def _download(url: str, path: Path) -> None:
    import requests

    deadline = time.monotonic() + _MOST_SECONDS
    try:
        with requests.get(url, stream=True, timeout=_PATIENCE_SECONDS) as response:
            require(
                response.status_code != 404,
                "there is no such network (it may have been withdrawn; "
                "for an entry with several networks, write ENTRY/NET)",
            )
            require(response.ok, f"the server answered {response.status_code}")
            with path.open("wb") as file:
                for chunk in response.iter_content(1 << 16):
                    file.write(chunk)
                    require(file.tell() <= _MOST_BYTES, f"it is over {_MOST_BYTES >> 20} MiB")
                    require(time.monotonic() < deadline, f"it took over {_MOST_SECONDS} s")
    except requests.RequestException as error:
        raise InputError(f"the connection failed ({type(error).__name__})") from None
