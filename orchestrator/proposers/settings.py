"""Which models propose programs, and how they are called."""

import math
import os
import shlex
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal, NamedTuple
from urllib.parse import urlsplit

from orchestrator.common.errors import InputError, require
from orchestrator.common.redaction import URL_VARIABLES, holds_secret, redact
from orchestrator.common.settings import SettingsGroup, setting
from orchestrator.proposers.models import keys

# The paper's 90/10 mix of a fast and a strong model; the previews that it used get retired.
_GEMINI_MIX = ("gemini-4-hydrogen=0.9", "gemini-4-argon=0.1")
_OPENAI_MIX = ("gpt-6.2-sol",)
_DAY = 24 * 3600


class WeightedModel(NamedTuple):
    provider: str
    name: str
    weight: float


class Price(NamedTuple):
    """US dollars for a million tokens."""

    input: float
    output: float
    cached: float


@dataclass(frozen=True)
class ProposerSettings(SettingsGroup):
    llm: Literal["auto", "gemini", "openai", "command", "offline"] = setting(
        "auto", "The proposer. auto goes by the key that is set, and offline needs no model."
    )
    model: tuple[str, ...] = setting(
        (),
        "A model to ask, with its weight in the mix.",
        "NAME[=WEIGHT]",
        otherwise="the provider's mix",
    )
    base_url: str | None = setting(
        None, "The address of the model's server.", "URL", otherwise="the provider's"
    )
    command: str | None = setting(
        None, "With llm command, it reads a prompt and prints a reply. No shell runs it.", "CMD"
    )
    temperature: float | None = setting(
        None, "The model's temperature.", "T", least=0, most=2, otherwise="the model's"
    )
    thinking: Literal["minimal", "low", "medium", "high"] | None = setting(
        None, "How hard the model thinks.", otherwise="the model's"
    )
    max_output_tokens: int | None = setting(
        None, "The longest reply, with its thinking.", least=1, most=10**9, otherwise="the model's"
    )
    request_timeout: float = setting(
        600.0, "How long to wait for one reply.", "SECONDS", above=0, most=_DAY
    )
    retries: int = setting(
        6,
        "Further tries after a server's error or a lost connection.",
        least=0,
        most=100,
        flag=None,
    )
    requests_per_minute: float | None = setting(
        None, "The most requests to start, over all models.", least=0.01, most=10**9
    )
    price: tuple[str, ...] = setting(
        (), "A model's price, in USD for a million tokens.", "NAME=IN/OUT[/CACHED]"
    )
    prompts: str | None = setting(
        None, "A folder of templates that replace the built-in ones.", "DIR"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        names = [model.name for model in self.mix]
        require(len(set(names)) == len(names), "a model is named twice; give it a weight instead")
        require(not names or any(model.weight for model in self.mix), "every model's weight is 0")
        require(
            self.llm != "offline" or not (names or self.base_url),
            "llm offline is no language model, so it takes neither model nor base_url",
        )
        if self.command is not None:
            _check_command(self.command)
            require(self.llm not in ("gemini", "openai"), "command goes only with llm command")
        require(
            self.llm != "command" or not (self.model or self.base_url),
            "llm command takes neither model nor base_url: the command chooses its model",
        )
        for price in self.price:
            _parse_price(price)
        if self.base_url is not None:
            check_url(self.base_url, "base_url")
            require(
                not holds_secret(self.base_url),
                "base_url holds a key or password, which would be stored with the run; "
                f"put such an address in {' or '.join(URL_VARIABLES.values())} instead",
            )

    @property
    def mix(self) -> list[WeightedModel]:
        if self.llm == "command":
            return [WeightedModel("command", "command", 1)]
        return [_parse_model(text, self.llm) for text in self.model]

    @property
    def prices(self) -> dict[str, Price]:
        return dict(map(_parse_price, self.price))

    def address(self, provider: str) -> str | None:
        """Where `provider` is reached; None for its maker's own service."""
        if provider not in URL_VARIABLES:
            return None
        given = self.base_url if provider == self._addressed_provider() else None
        return given or os.environ.get(URL_VARIABLES[provider]) or None

    def resolved(self) -> "ProposerSettings":
        """Return a copy that leaves only keys to the environment, so that `resume` agrees."""
        llm = self._automatic_provider() if self.llm == "auto" else self.llm
        prompts = self.prompts and str(Path(self.prompts).expanduser().absolute())
        settled = replace(self, llm=llm, prompts=prompts)
        require(
            self.command or llm != "command",
            "llm command needs --command. A stored one is never run: give it again to resume",
        )
        if llm in ("offline", "command"):
            return settled
        address = settled.address(settled._addressed_provider())
        require(
            self.model or llm == "gemini" or not address,
            "name the server's model with --model",
        )
        return replace(
            settled,
            model=self.model or (_GEMINI_MIX if llm == "gemini" else _OPENAI_MIX),
            base_url=None if address and holds_secret(address) else address,
        )

    def _addressed_provider(self) -> str:
        providers = {model.provider for model in self.mix} or {self.llm}
        return "openai" if "openai" in providers else "gemini"

    def _automatic_provider(self) -> Literal["gemini", "openai", "command", "offline"]:
        if self.command:
            return "command"
        bare = [model.name for model in self.mix if model.provider == "auto"]
        names_openai = self._addressed_provider() == "openai"
        if self.model and not bare:
            return "openai" if names_openai else "gemini"
        address = urlsplit(self.base_url or "")
        names_other = not all(name.startswith(("gemini", "models/")) for name in bare)
        # Gemini's SDK adds the version to an address itself; OpenAI's expects it there.
        has_version = address.path.rstrip("/").endswith(("/v1", "/openai"))
        is_googles = keys.owner_of(address.hostname or "") == "gemini"
        is_others = has_version or (self.base_url and names_other and not is_googles)
        if is_others and not names_openai:
            return "openai"
        has_openai = keys.key_of("openai") or (bare and self.address("openai"))
        if keys.key_of("gemini") or keys.uses_vertex():
            names_gemini = any(name.startswith(("gemini", "models/")) for name in bare)
            return "openai" if bare and has_openai and not names_gemini else "gemini"
        if has_openai or self.base_url:
            return "openai"
        require(
            not self.model,
            "a model is named, but no key is set: set GEMINI_API_KEY or OPENAI_API_KEY, "
            "or give the address of a server that needs none with --base-url",
        )
        return "offline"


def check_url(url: str, name: str) -> None:
    """The complaint leaves the address out, for it may hold a key."""
    try:
        parts = urlsplit(url)
        usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        usable = False
    require(
        usable and url.isprintable() and " " not in url,
        f"{name} must be an address such as http://localhost:11434/v1",
    )


def _check_command(command: str) -> None:
    try:
        words = shlex.split(command)
    except ValueError as error:
        raise InputError(f"command cannot be split into words: {error}") from None
    require(words and "\0" not in command, "command must name a program")
    require(redact(command) == command, "command holds a key, which would be stored with the run")
    if operators := {"|", "||", "&&", ";", "<", ">", ">>", "2>&1"}.intersection(words):
        raise InputError(f"no shell runs command, so {min(operators)} means nothing; use a script")


def _parse_model(text: str, default_provider: str) -> WeightedModel:
    name, has_weight, weight = text.partition("=")
    provider, name = _split_provider(name)
    require(
        0 < len(name) <= 256 and name.isprintable() and not set(name) & set(" ,?#"),
        f"model {text!r:.80} is not NAME or NAME=WEIGHT; give --model once for each",
    )
    complaint = f"the weight of model {name} must be a number, 0 or more"
    return WeightedModel(
        provider or default_provider, name, _number(weight, complaint) if has_weight else 1
    )


def _parse_price(text: str) -> tuple[str, Price]:
    name, _, figures = text.partition("=")
    complaint = f"price {text!r:.80} is not NAME=INPUT/OUTPUT[/CACHED], such as qwen3:30b=0.07/0.28"
    dollars = [_number(figure, complaint) for figure in figures.split("/")]
    require(name.strip() and len(dollars) in (2, 3), complaint)
    return _split_provider(name)[1], Price(*[*dollars, dollars[0]][:3])


def _split_provider(name: str) -> tuple[str | None, str]:
    """Only the two providers' names count as a prefix: `qwen3:30b` is one name."""
    prefix, colon, rest = name.strip().partition(":")
    return (prefix, rest) if colon and prefix in URL_VARIABLES else (None, name.strip())


def _number(text: str, complaint: str) -> float:
    try:
        number = float(text)
    except ValueError:
        raise InputError(complaint) from None
    require(math.isfinite(number) and 0 <= number < 1e12, complaint)
    return number
