"""The failures that a user can meet. Each message names the cause and, where it can, the remedy."""


class AntEvolveError(Exception):
    """The base of every error that AntEvolve raises on purpose."""

    exit_code: int


class ProgramError(AntEvolveError):
    """A program whose result was needed failed."""

    exit_code = 1


class InputError(AntEvolveError, ValueError):
    """A setting, a file or an argument cannot be used."""

    exit_code = 2


class SandboxError(AntEvolveError):
    """No sandbox could be had, or one broke. Never the program's fault."""

    exit_code = 3


class ModelError(AntEvolveError):
    """The language model could not be had, and trying again will not help for now."""

    exit_code = 3


class Cancelled(AntEvolveError):  # noqa: N818 (it was asked for, so it is no failure)
    """The work was called off by its owner, for example by closing the sandbox."""

    exit_code = 3


def require(condition: object, complaint: str) -> None:
    """Raise `InputError` unless `condition` holds."""
    if not condition:
        raise InputError(complaint)
