"""From settings to the proposer that they name."""

from collections.abc import Sequence

from orchestrator.proposers.base import Proposer
from orchestrator.proposers.settings import ProposerSettings
from orchestrator.sandbox import Limits
from orchestrator.tasks.base import Task


def open_proposer(
    settings: ProposerSettings, task: Task, limits: Limits, packages: Sequence[str] = ()
) -> Proposer:
    """Sends no request. Raises `InputError` for a bad template, `ModelError` for a missing key."""
    settings = settings.resolved()
    if settings.llm == "offline":
        from orchestrator.proposers.tuning.proposer import open_offline

        return open_offline(task)

    from orchestrator.proposers.models.language_models import LanguageModels
    from orchestrator.proposers.models.prompts import Prompts

    return LanguageModels(settings, Prompts(task, limits, packages, settings.prompts))
