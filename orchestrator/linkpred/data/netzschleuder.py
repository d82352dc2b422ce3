"""Downloads networks from the Netzschleuder catalogue, once each."""

import os
import re
from pathlib import Path

import structlog

from orchestrator.common.cache import cache_folder
from orchestrator.common.errors import InputError
from orchestrator.linkpred.data.downloads import Downloader, SiteError
from orchestrator.linkpred.data.readers import read_network

PREFIX = "netzschleuder:"
_SITE = "https://networks.skewed.de"
_NAME = re.compile(r"(\w[\w.+-]{0,99})(?:/(\w[\w.+-]{0,99}))?", re.ASCII)
log = structlog.get_logger()


def address(entry: str, net: str) -> str:
    """Return the address of the zip file of one network of an entry."""
    site = os.environ.get("ANTEVOLVE_NETZSCHLEUDER_URL") or _SITE
    return f"{site.rstrip('/')}/net/{entry}/files/{net}.csv.zip"


def fetch(name: str) -> Path:
    """Return the cached zip file of `ENTRY`, or of `ENTRY/NET` where an entry has several."""
    match = _NAME.fullmatch(name)
    if not match:
        raise InputError(f"{name!r} is not a Netzschleuder name, such as crime or ENTRY/NET")
    entry, net = match[1], match[2] or match[1]
    path = cache_folder() / "netzschleuder" / entry / f"{net}.csv.zip"
    if path.is_file():
        return path
    url = address(entry, net)
    log.info("downloading", url=url)
    try:
        with Downloader() as downloader:
            downloader.save(url, path, check=read_network)
    except InputError as error:
        may_be_misnamed = not match[2] and not isinstance(error, SiteError)
        hint = " For an entry with several networks, write ENTRY/NET." * may_be_misnamed
        raise InputError(
            f"cannot get {name} from {url}: {error}.{hint} If you have the file, save it as {path}"
        ) from None
    return path
