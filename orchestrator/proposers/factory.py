"""From settings to the proposer that they name."""

from collections.abc import Sequence

import structlog

from orchestrator.common.settings import declared
from orchestrator.proposers.base import Proposer
from orchestrator.proposers.settings import ProposerSettings
from orchestrator.sandbox import Limits
from orchestrator.tasks.base import Task

log = structlog.get_logger()


def open_proposer(
    settings: ProposerSettings, task: Task, limits: Limits, packages: Sequence[str] = ()
) -> Proposer:
    """Sends no request. Raises `InputError` for a bad template, `ModelError` for a missing key."""
    settings = settings.resolved()
    if settings.llm == "offline":
        from orchestrator.proposers.tuning.proposer import OfflineProposer

        given = [
            key
            for key, it in declared(ProposerSettings).items()
            if getattr(settings, key) != it.default
        ]
        if idle := ", ".join(key for key in given if key != "llm"):
            log.warning(f"llm offline is no language model, so these settings do nothing: {idle}")
        return OfflineProposer(task)

    from orchestrator.proposers.models.language_models import LanguageModels
    from orchestrator.proposers.models.prompts import Prompts

    return LanguageModels(settings, Prompts(task, limits, packages, settings.prompts))
