"""What AntEvolve needs from whatever reaches a model."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import Protocol

from orchestrator.proposers.base import Usage


class Shortfall(Enum):
    """A limit on length that spoiled a reply, and that a setting can raise."""

    LONG_PROMPT = auto()
    CUT_OFF = auto()


@dataclass(frozen=True)
class Prompt:
    system: str
    user: str
    continuation: str | None = None
    """It asks for the rest of the reply that carried this token."""

    @property
    def text(self) -> str:
        return f"{self.system}\n\n{self.user}"


@dataclass(frozen=True)
class Reply:
    text: str
    usage: Usage | None
    """It is None if the server gave no counts. Its cost is the provider's own figure, or None."""
    ending: str = ""
    """It says why the model did not finish, if it did not."""
    shortfall: Shortfall | None = None
    continuation: str | None = None
    """With this token, a further request brings the rest."""
    cache_write_tokens: int = 0
    """They are part of the input tokens, and some providers charge more for them."""


class Provider(Protocol):
    """A provider speaks one protocol. Its methods raise `RequestError`.

    They are coroutines so that a request can be closed: cancelling one must end its work.
    """

    async def generate(self, model: str, prompt: Prompt) -> Reply:
        """Send one request that may be billed. Several flows call this at once."""

    async def look_up(self, model: str) -> None:
        """Ask for the model's description, which is free. A run does so when it starts."""

    async def list_models(self) -> list[str]:
        """Return the names that the server offers, or none if it cannot tell."""

    async def close(self) -> None:
        """Give up all connections. A run does so when it has ended."""
