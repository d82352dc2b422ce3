"""An evaluation's id is a digest of all that decides its result, so a duplicate finds that."""

import hashlib
import json

from orchestrator.common.config import to_json
from orchestrator.common.settings import declared
from orchestrator.evolution.fingerprint import UnreadableProgramError, fingerprint
from orchestrator.sandbox import Limits, SandboxSettings
from orchestrator.service.clients import OPERATOR

# Stored ids must stay valid, so whatever came after these counts only where it is set.
_FIRST_LIMITS = ("timeout", "memory", "cpus", "processes", "open_files", "output", "scratch")


def identify(
    source: str, task_digest: str, limits: Limits, environment: SandboxSettings, client: str
) -> str:
    """Return the id. The client is part of it, or a duplicate would tell what another sent."""
    try:
        program = {"tree": fingerprint(source)}
    except UnreadableProgramError:
        program = {"text": source}
    values = {
        key: value
        for key, value in to_json(limits).items()
        if key in _FIRST_LIMITS or value != declared(Limits)[key].default
    }
    sizes = {key: getattr(limits, f"{key}_bytes") for key in ("memory", "output", "scratch")}
    further = {
        "client": client if client != OPERATOR else None,
        "packages": sorted(environment.packages),
        "image": environment.image,
        "runtime": environment.runtime,
    }
    context = values | sizes | {key: value for key, value in further.items() if value}
    identity = json.dumps([program, task_digest, context], sort_keys=True)
    return hashlib.sha256(identity.encode()).hexdigest()[:32]
