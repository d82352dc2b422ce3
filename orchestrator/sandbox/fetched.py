"""Reads the files that a runner sent back. A program may have forged all of it."""

from pydantic import BaseModel, ConfigDict, NonNegativeInt

from orchestrator.common.errors import SandboxError, require
from orchestrator.sandbox.job import check_paths
from sandbox_image import wire

MOST_FRAME_BYTES = wire.FETCH_BYTES + wire.FETCH_FILES * (2 * wire.PATH_BYTES + 20)


class _Listing(BaseModel):
    model_config = ConfigDict(strict=True, extra="forbid")

    sizes: dict[str, NonNegativeInt]
    is_complete: bool


def unpack(frame: bytes) -> tuple[dict[str, bytes], bool]:
    """Return the contents by relative path, and whether every file that matched is among them."""
    start = wire.PREFIX_BYTES + wire.decode_length(frame[: wire.PREFIX_BYTES])
    try:
        listing = _Listing.model_validate_json(frame[wire.PREFIX_BYTES : start])
        require(len(listing.sizes) <= wire.FETCH_FILES, "too many")
        require(start + sum(listing.sizes.values()) == len(frame), "wrong sizes")
        check_paths(listing.sizes)
    except ValueError:
        raise SandboxError("the runner sent malformed files") from None
    files = {}
    for path, size in listing.sizes.items():
        files[path], start = frame[start : start + size], start + size
    return files, listing.is_complete
