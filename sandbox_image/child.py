"""A job's own process, from the fork to its exit. From here on nothing is trusted."""

import atexit
import json
import os
import signal
import sys

from sandbox_image import confinement, wire
from sandbox_image.buffer import Buffer
from sandbox_image.harnesses import InvalidOutputError
from sandbox_image.wire import PROGRAM_FILE, SCRATCH

_ANSWER = 3
_PROGRAM_PATH = f"{SCRATCH}/{PROGRAM_FILE}"


def run_job(job: Buffer, limits: dict[str, int], stdout: int, stderr: int, answer: int) -> None:
    """Never returns: the code above this frame is the runner's."""
    exit_code = 1
    try:
        for target, descriptor in enumerate((stdout, stderr, answer), start=1):
            os.dup2(descriptor, target, inheritable=target != _ANSWER)
        os.closerange(_ANSWER + 1, 1024)
        confinement.confine_job(limits)
        exit_code = _run(job)
        _finish_like_the_interpreter()
    finally:
        os._exit(exit_code)


def _run(job: Buffer) -> int:
    pid = os.getpid()
    try:
        request = json.loads(job.take(wire.decode_length(job.take(wire.PREFIX_BYTES))))
        _lay_out(job, request["stdin"], request["files"])
        _start_like_the_interpreter()
        if request["harness"] is None:
            _run_as_main()
            return 0
        harness = __import__(request["harness"], fromlist=["run"])
        reply, exit_code = {"answer": harness.run(request["argument"])}, 0
    except InvalidOutputError as error:
        reply, exit_code = {"invalid_output": str(error)}, 0
    except SystemExit as exit_request:
        return _exit_code(exit_request.code)
    except BaseException as error:
        _print_traceback(error)
        reply, exit_code = {"out_of_memory": isinstance(error, MemoryError)}, 1
    if os.getpid() == pid:  # A program that forks arrives here more than once.
        with open(_ANSWER, "w", closefd=False) as channel:
            channel.write(json.dumps(reply))
    return exit_code


def _lay_out(job: Buffer, stdin_size: int, file_sizes: dict[str, int]) -> None:
    os.chdir(SCRATCH)
    if stdin_size:
        with open("stdin", "w+b", buffering=0) as stdin:
            os.unlink("stdin")
            job.write_to(stdin.fileno(), stdin_size)
            stdin.seek(0)
            os.dup2(stdin.fileno(), 0)
    for name, size in file_sizes.items():
        os.makedirs(os.path.dirname(name) or ".", exist_ok=True)
        with open(name, "wb") as file:
            job.write_to(file.fileno(), size)
    job.close()


def _start_like_the_interpreter() -> None:
    sys.argv = [_PROGRAM_PATH]
    sys.path.insert(0, SCRATCH)
    # Line by line, so that a program that is killed has still said what it printed.
    sys.stdout = sys.__stdout__ = open(1, "w", buffering=1, closefd=False)  # type: ignore[misc]  # noqa: SIM115
    signal.signal(signal.SIGINT, signal.default_int_handler)
    if random := sys.modules.get("numpy.random"):
        random.seed()  # Or every fork would draw the same numbers.


def _run_as_main() -> None:
    main = sys.modules["__main__"] = type(sys)("__main__")
    main.__file__ = _PROGRAM_PATH
    with open(_PROGRAM_PATH, "rb") as file:
        code = compile(file.read(), _PROGRAM_PATH, "exec", dont_inherit=True)
    exec(code, vars(main))


def _finish_like_the_interpreter() -> None:
    if threading := sys.modules.get("threading"):
        threading._shutdown()
    atexit._run_exitfuncs()
    confinement.libc.fflush(None)
    sys.stdout.flush()
    sys.stderr.flush()


def _exit_code(code: object) -> int:
    if code is None or isinstance(code, int):
        return (code or 0) & 0xFF
    print(code, file=sys.stderr)
    return 1


def _print_traceback(error: BaseException) -> None:
    frames = error.__traceback__
    while frames and frames.tb_frame.f_code.co_filename == __file__:
        frames = frames.tb_next
    sys.__excepthook__(type(error), error.with_traceback(frames), frames)
