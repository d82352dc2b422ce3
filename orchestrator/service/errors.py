"""Why the service turns down a request that is well formed."""


class RefusalError(Exception):
    status: int
    retry_after: int | None = None
    """After this many seconds, the same request may succeed."""


class NotFoundError(RefusalError):
    status = 404


class ConflictError(RefusalError):
    """It does not fit the present state of a run, or of the budget."""

    status = 409


class BusyError(RefusalError):
    status, retry_after = 429, 2


class UnavailableError(RefusalError):
    status, retry_after = 503, 10
