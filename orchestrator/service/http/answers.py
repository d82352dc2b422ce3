"""Results and failures as HTTP answers. Every failure is `{"detail": "the cause"}`."""

import json
from typing import Any

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from starlette.requests import ClientDisconnect

from orchestrator.common.errors import AntEvolveError, Cancelled, InputError
from orchestrator.service.errors import RefusalError, UnavailableError

_PROBLEMS_SHOWN = 5
_UNKNOWN = "not something that a request can set; /openapi.json lists what is"


class Json(JSONResponse):
    def render(self, content: Any) -> bytes:
        # As ASCII: a client's text can hold half of a surrogate pair, which UTF-8 cannot.
        return json.dumps(content, allow_nan=False).encode()


def refusal(status: int, detail: str, headers: dict[str, str] | None = None) -> Json:
    return Json({"detail": detail}, status, headers)


def explain_failures(app: FastAPI, *, executions_only: bool) -> None:
    if executions_only:
        app.add_exception_handler(404, _explain_absence)
    foreseen = (RefusalError, RequestValidationError, AntEvolveError, ClientDisconnect)
    for kind in (*foreseen, Exception):
        app.add_exception_handler(kind, _explain)


async def _explain_absence(_request: Request, _error: Exception) -> Json:
    return refusal(404, "there is no such route here: this service serves only executions")


async def _explain(_request: Request, error: Exception) -> Json:
    match error:
        case RefusalError():
            headers = {"Retry-After": str(error.retry_after)} if error.retry_after else None
            return refusal(error.status, str(error), headers)
        case RequestValidationError():
            return refusal(422, "; ".join(map(_describe, error.errors()[:_PROBLEMS_SHOWN])))
        case InputError():
            return refusal(422, str(error))
        case Cancelled():
            return await _explain(_request, UnavailableError("the service is shutting down"))
        case AntEvolveError():
            return await _explain(_request, UnavailableError(str(error)))
        case ClientDisconnect():
            return refusal(499, "the client hung up")  # Nobody reads it, but it is counted.
    return refusal(500, "the service failed; its log has the cause")


def _describe(problem: dict[str, Any]) -> str:
    if problem["type"] == "json_invalid":
        return f"the body is not JSON: {problem['ctx']['error']}, at character {problem['loc'][1]}"
    place = ".".join(map(str, problem["loc"][1:])) or "the body"
    return f"{place:.80}: {_UNKNOWN if problem['type'] == 'extra_forbidden' else problem['msg']}"
