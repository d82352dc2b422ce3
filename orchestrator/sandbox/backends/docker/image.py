"""The sandbox's image: named after all that goes into it, and built when first needed."""

import hashlib
import io
import os
import re
import tarfile
import tempfile
import time
from collections import deque
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

import docker
import docker.utils
import structlog
from docker.errors import NotFound

import sandbox_image
from orchestrator.common.cache import cache_folder
from orchestrator.common.errors import SandboxError, require
from orchestrator.sandbox.backend import BuildError
from orchestrator.sandbox.backends.docker import engine as docker_engine
from orchestrator.sandbox.backends.docker.credentials import tolerate_broken_helpers
from orchestrator.sandbox.backends.docker.engine import ENGINE_ERRORS, explain
from orchestrator.sandbox.backends.local.packages import wheels_folder
from orchestrator.sandbox.settings import SandboxSettings

_DOCKERFILE = "Dockerfile.sandbox"
_SILENCE_SECONDS = 900
_RETRY_AFTER_SECONDS = 24 * 3600
_REMEDY = (
    "Without a registry or a package index, set ANTEVOLVE_BASE_IMAGE to an image with Python and "
    "ANTEVOLVE_WHEELS to a folder of wheels. `antevolve build-image` tries again."
)
log = structlog.get_logger()


def ensure(
    api: docker.APIClient, settings: SandboxSettings, *, retry: bool, platform: str | None = None
) -> str:
    """The name of an image that the engine now has. Without `retry`, a recent failure stands."""
    tolerate_broken_helpers(api)
    if settings.image:
        _fetch(api, settings.image)
        return settings.image
    context = _BuildContext(settings.packages, platform)
    if _exists(api, context.tag):
        return context.tag
    attempt = repr((context.tag, os.environ.get("DOCKER_HOST"), wheels_folder()))
    failure = cache_folder() / "failed-builds" / hashlib.sha256(attempt.encode()).hexdigest()[:16]
    with suppress(OSError):
        if not retry and time.time() - failure.stat().st_mtime < _RETRY_AFTER_SECONDS:
            raise SandboxError(failure.read_text("utf-8"))
    try:
        _build(api, context)
    except BuildError as error:
        with suppress(OSError):
            failure.parent.mkdir(parents=True, exist_ok=True)
            failure.write_text(str(error), "utf-8")
        raise
    return context.tag


def build_image(settings: SandboxSettings, tag: str | None, platform: str | None = None) -> str:
    """Build the image unless the engine has it, also name it `tag`, and return its name."""
    is_linux = platform is None or re.fullmatch(r"linux/\w+(/\w+)?", platform)
    require(is_linux, f"{platform!r:.80} is not a platform; write it like linux/amd64")
    with docker_engine.connect() as api:
        try:
            name = ensure(
                api, SandboxSettings(packages=settings.packages), retry=True, platform=platform
            )
            if tag:
                api.tag(name, *docker.utils.parse_repository_tag(tag))
        except ENGINE_ERRORS as error:
            raise SandboxError(f"the Docker engine refused: {explain(error)}") from None
    return tag or name


class _BuildContext:
    """What a build is given, from a checkout or from an installed package."""

    def __init__(self, packages: Sequence[str], platform: str | None = None) -> None:
        self.platform = platform
        code = Path(sandbox_image.__file__).parent
        installed = Path(__file__).parents[2] / _DOCKERFILE
        dockerfile = installed if installed.exists() else code.parent / _DOCKERFILE
        self._files = {_DOCKERFILE: dockerfile.read_bytes()}
        for path in sorted(code.rglob("*")):
            if path.is_file() and path.parent.name != "__pycache__":
                self._files[path.relative_to(code.parent).as_posix()] = path.read_bytes()
        extra = "".join(f"{package}\n" for package in sorted(set(packages)))
        self._files["sandbox_image/requirements.txt"] += extra.encode()
        base = os.environ.get("ANTEVOLVE_BASE_IMAGE")
        self.arguments = {"BASE": base} if base else {}
        digests = {name: hashlib.sha256(data).digest() for name, data in self._files.items()}
        digest = hashlib.sha256(repr((digests, base, platform)).encode()).hexdigest()
        self.tag = f"antevolve-sandbox:{sandbox_image.__version__}-{digest[:12]}"

    def pack(self, file: IO[bytes], wheels: Path | None) -> None:
        files = dict(self._files)
        for wheel in sorted(wheels.glob("*.whl")) if wheels else ():
            files[f"wheels/{wheel.name}"] = wheel.read_bytes()
        with tarfile.open(fileobj=file, mode="w") as archive:
            for name, content in files.items():
                entry = tarfile.TarInfo(name)  # No owner or time, so that layers are reused.
                entry.size = len(content)
                archive.addfile(entry, io.BytesIO(content))
        file.seek(0)


def _build(api: docker.APIClient, context: _BuildContext) -> None:
    log.warning("building the sandbox image, once; this takes a minute or two", image=context.tag)
    wheels = wheels_folder()
    with tempfile.TemporaryFile() as archive:
        context.pack(archive, wheels)
        try:
            events = api.build(
                fileobj=archive,
                custom_context=True,
                dockerfile=_DOCKERFILE,
                tag=context.tag,
                buildargs=dict(context.arguments),
                network_mode="none" if wheels else None,
                platform=context.platform,
                forcerm=True,
                rm=True,
                decode=True,
                timeout=_SILENCE_SECONDS,
            )
            failure = _follow(events)
        except ENGINE_ERRORS as error:
            failure = explain(error)
    if failure:
        raise BuildError(f"the sandbox image could not be built: {failure}\n{_REMEDY}")


def _fetch(api: docker.APIClient, image: str) -> None:
    if not _exists(api, image):
        log.warning("pulling the sandbox image", image=image)
        try:
            failure = _follow(api.pull(image, stream=True, decode=True))
        except ENGINE_ERRORS as error:
            failure = explain(error)
        if failure:
            raise SandboxError(f"Docker has no image {image}, and could not pull it: {failure}")
    volumes = api.inspect_image(image)["Config"].get("Volumes")
    require(not volumes, f"the image {image} declares volumes, which programs could fill")


def _follow(events: Iterable[dict[str, Any]]) -> str:
    """Log the progress of a build or a pull. Returns why it failed, if it did."""
    said: deque[str] = deque(maxlen=3)
    for event in events:
        if "errorDetail" in event:
            return "\n".join([*said, event["errorDetail"].get("message", "")[:300]])
        text = event.get("stream", "").replace("\x1b[91m", "").replace("\x1b[0m", "").strip()
        if text.startswith("Step "):
            said.clear()
            log.info(text[:60])
        elif text and not text.startswith(("--->", "Removing intermediate")):
            said.append(text[-500:])
    return ""


def _exists(api: docker.APIClient, image: str) -> bool:
    try:
        api.inspect_image(image)
    except NotFound:
        return False
    return True
