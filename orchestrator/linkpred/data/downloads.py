"""Downloads files within limits of size and time. A file appears checked and whole, or never."""

import re
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO, Self

from orchestrator.common.errors import InputError, require

_MOST_BYTES = 256 * 1024**2
_PATIENCE_SECONDS = 30
_MOST_SECONDS = 1800
_WEB_PAGE = re.compile(rb"\W*<(!--.*?--\W+)?(!doctype html|html|head|body)", re.I | re.DOTALL)


class SiteError(InputError):
    """The fault lies with the connection, the site or the disk, so other files would fail too."""


class Downloader:
    """It keeps a connection open from one file to the next, until its `with` block ends."""

    def __enter__(self) -> Self:
        import httpx2

        self._client = httpx2.Client(timeout=_PATIENCE_SECONDS, follow_redirects=True)
        return self

    def __exit__(self, *_: object) -> None:
        self._client.close()

    def save(self, url: str, path: Path, check: Callable[[Path], object]) -> None:
        """Save `url` as `path`, unless `check` raises `InputError` for what arrived."""
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            # It is hidden, so that `--data FOLDER` passes over one that a kill left behind.
            with tempfile.TemporaryDirectory(prefix=".", dir=path.parent) as folder:
                draft = Path(folder, path.name)
                with draft.open("w+b") as file:
                    self._receive(url, file)
                    file.seek(0)
                    if _WEB_PAGE.match(file.read(1024)):
                        raise SiteError("a web page came in its place, perhaps from a proxy")
                try:
                    check(draft)
                except InputError as error:
                    raise InputError(str(error).removeprefix(f"{draft}: ")) from None
                draft.replace(path)
        except OSError as error:
            raise SiteError(f"it cannot be saved ({error.strerror}; see ANTEVOLVE_CACHE)") from None

    def _receive(self, url: str, file: BinaryIO) -> None:
        import httpx2

        deadline = time.monotonic() + _MOST_SECONDS
        try:
            with self._client.stream("GET", url) as response:
                code = response.status_code
                require(code not in (404, 410), "there is no such network, or it was withdrawn")
                if not response.is_success:
                    raise SiteError(f"the server answered {code}")
                for chunk in response.iter_bytes():
                    file.write(chunk)
                    if file.tell() > _MOST_BYTES:
                        raise SiteError(f"it is over {_MOST_BYTES >> 20} MiB")
                    if time.monotonic() > deadline:
                        raise SiteError(f"it took over {_MOST_SECONDS} s")
        except (httpx2.HTTPError, httpx2.InvalidURL) as error:
            raise SiteError(f"the connection failed ({type(error).__name__})") from None
