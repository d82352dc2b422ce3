"""Logs on standard error: readable on a terminal, JSON lines anywhere else."""

import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import structlog
from structlog.typing import EventDict, Processor, WrappedLogger

from orchestrator.common.errors import require
from orchestrator.common.text import printable


def ensure_logging() -> None:
    """Set up logs for use as a library, where structlog would print on standard output."""
    if not structlog.is_configured():
        configure_logging(default_level="warning")


def configure_logging(default_level: str = "info") -> None:
    """Follow ANTEVOLVE_LOG_FORMAT (`json` or `text`) and ANTEVOLVE_LOG_LEVEL."""
    style = os.environ.get("ANTEVOLVE_LOG_FORMAT") or ("text" if sys.stderr.isatty() else "json")
    require(style in ("json", "text"), "ANTEVOLVE_LOG_FORMAT must be json or text")
    level_name = os.environ.get("ANTEVOLVE_LOG_LEVEL") or default_level
    level = logging.getLevelNamesMapping().get(level_name.upper())
    require(level is not None, "ANTEVOLVE_LOG_LEVEL must be debug, info, warning or error")
    renderers: list[Processor] = (
        [structlog.processors.TimeStamper("iso"), structlog.processors.JSONRenderer()]
        if style == "json"
        else [
            structlog.processors.TimeStamper("%H:%M:%S", utc=False),
            _defuse,
            structlog.dev.ConsoleRenderer(colors=sys.stderr.isatty(), sort_keys=False),
        ]
    )
    structlog.configure(
        processors=[
            structlog.contextvars.merge_contextvars,
            structlog.processors.add_log_level,
            structlog.processors.format_exc_info,
            *renderers,
        ],
        wrapper_class=structlog.make_filtering_bound_logger(level or logging.INFO),
        # Looked up for each line, because a live progress bar redirects standard error.
        logger_factory=lambda *_: structlog.WriteLogger(sys.stderr),
    )


@contextmanager
def muted(name: str) -> Iterator[None]:
    """Leave the events of this name out of the log, for as long as the block lasts."""

    def drop(_logger: WrappedLogger, _method: str, event: EventDict) -> EventDict:
        if event["event"] == name:
            raise structlog.DropEvent
        return event

    processors = structlog.get_config()["processors"]
    structlog.configure(processors=[drop, *processors])
    try:
        yield
    finally:
        structlog.configure(processors=processors)


def adopt_standard_logging() -> None:
    """Give the warnings of libraries the form of our own lines, in a process that we own."""
    logging.basicConfig(handlers=[_Forwarder()], level=logging.WARNING, force=True)
    logging.captureWarnings(True)


class _Forwarder(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        level = logging.ERROR if record.levelno >= logging.ERROR else logging.WARNING
        details = {"exc_info": record.exc_info} if record.exc_info else {}
        structlog.get_logger().log(level, record.getMessage(), logger=record.name, **details)


def _defuse(_logger: WrappedLogger, _method: str, event: EventDict) -> EventDict:
    return {key: printable(v) if isinstance(v, str) else v for key, v in event.items()}
