"""A job's own process, from the fork to its exit. From here on nothing is trusted."""

import builtins
import json
import os
import signal
import sys
import time
from contextlib import suppress

from sandbox_image import confinement, preloading, shutdown, wire
from sandbox_image.buffer import Buffer
from sandbox_image.harnesses import InvalidOutputError
from sandbox_image.wire import PROGRAM_FILE, SCRATCH

_ANSWER = 3
_PROGRAM_PATH = f"{SCRATCH}/{PROGRAM_FILE}"


def run_job(job: Buffer, limits: dict[str, int], stdout: int, stderr: int, answer: int) -> None:
    """Run the job, and then raise, so that the interpreter itself ends as it does after a script.

    No frame above this one may catch what is raised, or own a descriptor that it would close.
    """
    for target, descriptor in enumerate((stdout, stderr, answer), start=1):
        os.dup2(descriptor, target, inheritable=target != _ANSWER)
    os.closerange(_ANSWER + 1, 1024)
    confinement.confine_job(limits)
    pid = os.getpid()
    try:
        request = json.loads(job.take(wire.decode_length(job.take(wire.PREFIX_BYTES))))
        _lay_out(job, request["stdin"], request["files"])
        _start_like_the_interpreter(request["args"], request["env"])
        if request["harness"] is None:
            _run_as_main()
        else:
            harness = __import__(request["harness"], fromlist=["run"])
            _reply(pid, answer=harness.run(request["argument"]))
    except InvalidOutputError as error:
        _reply(pid, invalid_output=str(error))
    except SystemExit as request:
        if request.code is None or isinstance(request.code, int):
            shutdown.exit_code = (request.code or 0) & 0xFF
        raise
    except BaseException as error:
        _hide_our_frames(error)
        if isinstance(error, MemoryError):
            _reply(pid, out_of_memory=True)
        raise
    shutdown.exit_code = 0
    sys.exit(0)


def _lay_out(job: Buffer, stdin_size: int, file_sizes: dict[str, int]) -> None:
    os.chdir(SCRATCH)
    if stdin_size:
        with open("stdin", "w+b", buffering=0) as stdin:
            os.unlink("stdin")
            job.write_to(stdin.fileno(), stdin_size)
            stdin.seek(0)
            os.dup2(stdin.fileno(), 0)
    for name, size in file_sizes.items():
        if "/" in name:
            os.makedirs(os.path.dirname(name), exist_ok=True)
        with open(name, "wb", buffering=0) as file:
            job.write_to(file.fileno(), size)
    job.close()
    modules = (name.removesuffix("/__init__.py").removesuffix(".py") for name in file_sizes)
    preloading.forget_shadowed(set(modules) - set(file_sizes))


def _start_like_the_interpreter(args: list[str], env: dict[str, str]) -> None:
    sys.argv = [_PROGRAM_PATH, *args]
    os.environ.update(env)
    if "TZ" in env:
        time.tzset()
    if "PYTHONPATH" in env:
        sys.path[:0] = map(os.path.abspath, env["PYTHONPATH"].split(":"))
    sys.path.insert(0, SCRATCH)
    # Line by line, as at a terminal, so that a program that is killed has said what it printed.
    sys.stdout.reconfigure(line_buffering=True)  # type: ignore[union-attr]
    signal.signal(signal.SIGINT, signal.default_int_handler)
    if random := sys.modules.get("numpy.random"):
        random.seed()  # Or every fork would draw the same numbers.


def _run_as_main() -> None:
    main = sys.modules["__main__"] = type(sys)("__main__")
    vars(main).update(__file__=_PROGRAM_PATH, __builtins__=builtins)
    with open(_PROGRAM_PATH, "rb") as file:
        code = compile(file.read(), _PROGRAM_PATH, "exec", dont_inherit=True)
    exec(code, vars(main))


def _reply(pid: int, **reply: object) -> None:
    if os.getpid() == pid:  # A program that forks arrives here more than once.
        with suppress(OSError):
            wire.write_all(_ANSWER, json.dumps(reply).encode())


def _hide_our_frames(error: BaseException) -> None:
    hook, frames = getattr(sys, "excepthook", sys.__excepthook__), error.__traceback__
    while frames and frames.tb_frame.f_code.co_filename == __file__:
        frames = frames.tb_next

    def show(kind: type[BaseException], value: BaseException, _: object) -> None:
        sys.excepthook = hook
        hook(kind, value.with_traceback(frames), frames)
        if kind is not KeyboardInterrupt:  # For that, Python ends by the signal.
            shutdown.exit_code = 1

    sys.excepthook = show
