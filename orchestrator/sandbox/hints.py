"""Names the limit or the setting behind an error that Python reports in its own words."""

import re

from orchestrator.sandbox.limits import Limits, format_size

_LIMIT_ERRORS = {
    "processes": re.compile(r"can't start new thread|\[Errno 11\] Resource temporarily"),
    "open_files": re.compile(r"\[Errno 24\]"),
    "scratch": re.compile(r"\[Errno 2[78]\]"),
}
_NO_NAME_SERVER = re.compile(r"gaierror|name resolution|Name or service not known")
_SOCKET = re.compile(r"_socket\b|socket\(")
_NO_MODULE = re.compile(r"ModuleNotFoundError: No module named '(\w{1,80})'", re.ASCII)


def limit_reached(stderr: str) -> str | None:
    """Name the limit that the program's last error points to, if any."""
    last_line = _last_line(stderr)
    return next((name for name, words in _LIMIT_ERRORS.items() if words.search(last_line)), None)


def hint(stderr: str, limits: Limits, *, is_script: bool) -> str:
    """Explain the last error, or return nothing. A task has its own advice on packages."""
    last_line, scratch = _last_line(stderr), format_size(limits.scratch_bytes)
    if limit := limit_reached(stderr):
        return {
            "processes": f"it may have {limits.processes} processes and threads (--processes)",
            "open_files": f"a process may have {limits.open_files} files open (open_files)",
            "scratch": f"it may write {scratch} of files (scratch)",
        }[limit]
    if _NO_NAME_SERVER.search(last_line) or ("[Errno 13]" in last_line and _SOCKET.search(stderr)):
        return "the sandbox has no network"
    if "[Errno 30]" in last_line:
        return "it may write only in /tmp and /dev/shm"
    if is_script and (missing := _NO_MODULE.match(last_line)):
        return f"add the package that holds {missing[1]} with --package, or its file with --file"
    return ""


def _last_line(stderr: str) -> str:
    return stderr.rstrip().rpartition("\n")[2]
