"""What every backend promises, tried on every backend."""

import json
import os
import socket
import time
from pathlib import Path
from textwrap import dedent

import psutil
import pytest

from orchestrator.sandbox import Job, Status
from orchestrator.sandbox.limits import MIB
from tests.support.sandboxes import printed

OTHER_PROCESSES = """
import os
print([pid for pid in os.listdir("/proc") if pid.isdigit() and int(pid) not in (1, os.getpid())])
"""


def test_a_program_gets_its_input_and_files_and_its_output_comes_back(any_sandbox):
    source = "import sys; print(input(), open('data/b').read()); print('é', file=sys.stderr)"
    result = any_sandbox.run(source, stdin="a\n", files={"data/b": b"b"})
    assert (result.status, result.exit_code, result.truncated) == (Status.OK, 0, False)
    assert (result.stdout, result.stderr) == ("a b\n", "é\n")
    assert min(result.wall_seconds, result.cpu_seconds, result.peak_memory_bytes) > 0


def test_megabytes_of_any_bytes_pass_unchanged_both_ways(limited):
    source = "import sys; sys.stdout.write(sys.stdin.buffer.read().hex())"
    data = bytes(range(256)) * 8192
    assert printed(limited(output="8M").run(source, stdin=data)) == data.hex()


def test_an_exception_is_an_error_with_the_programs_own_traceback(run):
    result = run("1 / 0")
    assert (result.status, result.exit_code) == (Status.ERROR, 1)
    assert "ZeroDivisionError" in result.message
    assert "sandbox_image" not in result.stderr


@pytest.mark.parametrize(
    "source",
    [
        "while True: pass",
        "time.sleep(1e6)",
        "signal.signal(signal.SIGTERM, signal.SIG_IGN); time.sleep(1e6)",
        "os.fork() or os.setsid(); time.sleep(1e6)",
        "os.kill(os.getpid(), signal.SIGSTOP)",
    ],
    ids=["loop", "sleep", "ignores-sigterm", "setsid-child", "stopped"],
)
def test_an_endless_program_times_out_within_two_seconds_and_leaves_nothing(limited, mark, source):
    with limited(timeout=0.6).session("") as session:
        session.run(Job(""))
        started = time.monotonic()
        result = session.run(Job(f"{mark.code}import os, signal, time\n{source}"))
        assert time.monotonic() - started < 0.6 + 2
        assert result.status is Status.TIMEOUT
        assert not mark.processes()


def test_a_child_that_holds_the_output_open_does_not_delay_the_end(any_sandbox, mark):
    source = f"{mark.code}import os, time\nos.fork() or (os.setsid(), time.sleep(1e6))\nprint(1)"
    with any_sandbox.session(source) as session:
        result = session.run(Job(source))
        assert printed(result) == "1"
        assert result.wall_seconds < 5
        assert not mark.processes()
        assert printed(session.run(Job(OTHER_PROCESSES))) == "[]"


@pytest.mark.parametrize(
    "source",
    [
        "hoard = [b'x' * 2**20 for _ in range(400)]; time.sleep(60)",
        "os.fork(); os.fork(); hoard = b'x' * 40 * 2**20; time.sleep(60)",
        "os.wait() if os.fork() else (b'x' * 400 * 2**20, time.sleep(60))",
        "b'x' * 100 * 2**20; os._exit(0)",
        "bytearray(2**50)",
    ],
    ids=["itself", "spread-over-children", "only-a-child", "for-an-instant", "all-at-once"],
)
def test_allocating_past_the_limit_is_out_of_memory(run, source):
    assert run(f"import os, time\n{source}", memory="96M").status is Status.OUT_OF_MEMORY


def test_memory_that_children_share_counts_once(run):
    source = """
        import os, time
        hoard = b"x" * 50 * 2**20
        os.fork(); os.fork()
        time.sleep(0.3)
    """
    assert run(source, memory="128M").status is Status.OK


@pytest.mark.parametrize(
    "start",
    ["os.fork() or time.sleep(1e6)", "Thread(target=time.sleep, args=[1e6], daemon=True).start()"],
    ids=["processes", "threads"],
)
def test_starting_without_end_stops_at_the_process_limit(run, mark, start):
    source = f"""
        {mark.code}
        import os, time
        from threading import Thread
        for count in range(200):
            try:
                {start}
            except (BlockingIOError, RuntimeError):
                break
        print(count)
    """
    assert 8 <= int(printed(run(source, processes=16))) < 16
    assert not mark.processes()


def test_after_a_fork_bomb_the_next_program_runs_normally(run, mark):
    source = f"""
        {mark.code}
        import os, time
        while True:
            try:
                os.fork()
            except OSError:
                time.sleep(0.01)
    """
    assert run(source, processes=16, timeout=0.5).status is Status.TIMEOUT
    assert not mark.processes()
    assert printed(run("print(6 * 7)", processes=16)) == "42"


def test_open_files_stop_at_their_limit(run):
    result = run("files = [open('/dev/null') for _ in range(40)]", open_files=32)
    assert "Too many open files" in result.message


@pytest.mark.parametrize("stream", ["stdout", "stderr"])
def test_printing_without_end_is_cut_at_the_output_limit(run, stream):
    before = psutil.Process().memory_info().rss
    result = run(f"import sys\nwhile True: sys.{stream}.write('x' * 9999)", output="64K")
    assert (result.status, result.truncated) == (Status.OUTPUT_LIMIT, True)
    assert getattr(result, stream) == "x" * 65536
    assert psutil.Process().memory_info().rss - before < 32 * MIB


@pytest.mark.parametrize("path", ["'/tmp/one'", "f'/tmp/{n}'", "f'/dev/shm/{n}'"])
def test_filling_the_scratch_folder_is_an_error_in_the_program(run, path):
    source = f"""
        import time
        for n in range(100):
            with open({path}, "ab") as file:
                file.write(b"x" * 2**20)
        time.sleep(10)
    """
    result = run(source, scratch="4M")
    assert result.status is Status.ERROR
    assert any(cause in result.message for cause in ("No space", "too large", "4M of files"))


def test_empty_files_count_towards_the_scratch_limit(run):
    result = run("for n in range(5000): open(str(n), 'x')", scratch="1M")
    assert (result.status, result.message) == (
        Status.ERROR,
        "the program wrote more than 1M of files",
    )


def test_nothing_but_the_scratch_folders_can_be_written(run):
    source = """
        import os, sys, sandbox_image
        folders = {line.split()[1] for line in open("/proc/mounts")}
        for folder in sorted({*folders, *sys.path, *sandbox_image.__path__, "/var/tmp", "/etc"}):
            try:
                open(f"{folder}/probe", "x")
                print(folder)
            except OSError:
                pass
    """
    assert set(printed(run(source)).split()) - {"/dev/mqueue"} == {"/dev/shm", "/tmp"}


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("import ctypes; ctypes.string_at(0)", "SIGSEGV"),
        ("import os; os.kill(os.getpid(), 9)", "SIGKILL"),
    ],
    ids=["segfault", "sigkill"],
)
def test_death_by_a_signal_is_a_named_failure(run, source, cause):
    result = run(source)
    assert result.status is Status.ERROR
    assert cause in result.message


def test_odd_output_is_only_text(run):
    forged = json.dumps({"status": "ok", "exit_code": 0, "broken_limit": None})
    result = run(rf"import os; os.write(1, b'\xff\x1b[2J\0\n{forged}\n'); exit(3)")
    assert (result.status, result.exit_code) == (Status.ERROR, 3)
    assert result.stdout == f"\ufffd\x1b[2J\0\n{forged}\n"


def test_standard_input_is_at_its_end(run):
    assert printed(run("import sys; print(repr(sys.stdin.read()))")) == "''"


def test_a_listener_on_the_hosts_loopback_sees_nothing(run):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        result = run(f"import socket; socket.create_connection({listener.getsockname()}, 5)")
        listener.setblocking(False)
        with pytest.raises(BlockingIOError):
            listener.accept()
    assert result.status is Status.ERROR
    assert "PermissionError" in result.message


def test_keys_run_folders_data_and_the_home_are_not_to_be_found(run, tmp_path, monkeypatch):
    monkeypatch.setenv("GEMINI_API_KEY", "a-made-up-key")
    (tmp_path / "labels.json").write_text("[]")
    paths = [str(tmp_path), __file__, *map(str, Path.home().iterdir())]
    source = f"""
        import glob, os
        print([path for path in {paths} if os.path.exists(path)])
        for path in glob.glob("/proc/*/environ") + glob.glob("/proc/*/cmdline"):
            if os.access(path, os.R_OK):
                print(open(path).read())
    """
    found, _, environments = printed(run(source)).partition("\n")
    assert found == "[]"
    assert "HOME=/tmp" in environments
    assert "a-made-up-key" not in environments


def test_a_program_has_no_privileges_and_no_way_to_new_ones(run):
    source = """
        import ctypes, json, os
        status = dict(line.split(":\\t") for line in open("/proc/self/status").read().splitlines())
        new_user_namespace = ctypes.CDLL(None).unshare(0x10000000) == 0
        print(json.dumps({**status, "uid": os.getuid(), "unshared": new_user_namespace}))
    """
    status = json.loads(printed(run(source)))
    assert status["uid"] != 0
    assert int(status["CapEff"], 16) == int(status["CapPrm"], 16) == 0
    assert (status["NoNewPrivs"], status["Seccomp"], status["unshared"]) == ("1", "2", False)


def test_a_program_can_neither_stop_its_runner_nor_open_its_wire(run):
    source = """
        import os, signal
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGSTOP, signal.SIGKILL):
            os.kill(1, number)
        print([os.access(f"/proc/1/{name}", os.R_OK) for name in ("mem", "fd/3", "fd/4")])
    """
    assert printed(run(source)) == "[False, False, False]"


def test_a_program_can_start_another_python_with_the_same_packages(run):
    source = """
        import subprocess, sys
        for python in (sys.executable, "python3"):
            subprocess.run([python, "-c", "import sandbox_image, threadpoolctl"], check=True)
    """
    printed(run(source))


def test_multiprocessing_works_within_the_cpu_limit(run):
    source = """
        import multiprocessing, time
        def burn(_):
            while time.process_time() < 0.3: pass
            return 1
        if __name__ == "__main__":
            with multiprocessing.Pool(2) as pool:
                print(sum(pool.map(burn, range(2))))
    """
    result = run(source, cpus=0.25)
    assert printed(result) == "2"
    assert 0.3 <= result.cpu_seconds <= 0.25 * result.wall_seconds + 0.25


@pytest.mark.slow
def test_scikit_learn_with_every_core_works_within_the_cpu_limit(run):
    source = """
        from sklearn.datasets import make_classification
        from sklearn.ensemble import RandomForestClassifier
        from sklearn.model_selection import cross_val_score
        forest = RandomForestClassifier(20, n_jobs=-1, random_state=0)
        data = make_classification(random_state=0)
        print(cross_val_score(forest, *data, n_jobs=-1).mean())
    """
    for cpus in (1, 1.5):
        result = run(source, memory="1G", cpus=cpus)
        assert float(printed(result)) > 0.7
        assert result.cpu_seconds <= cpus * result.wall_seconds + 0.3


@pytest.fixture(params=["jobs", "programs"])
def in_turn(request, any_sandbox):
    """Runs each job as the next case of one program, or as a program of its own."""
    if request.param == "programs":
        yield lambda job: list(any_sandbox.run_jobs([job])).pop()
    else:
        with any_sandbox.session("") as session:
            yield session.run


@pytest.mark.parametrize("ending", ["", "os.fork() or time.sleep(1e6)"], ids=["tidy", "untidy"])
def test_nothing_is_left_for_the_next(in_turn, ending):
    secret = os.urandom(12).hex()
    first = f"""
        import builtins, json, os, time
        from multiprocessing.shared_memory import _posixshmem
        builtins.secret = json.dumps = os.environ["SECRET"] = "{secret}"
        os.makedirs("deep/er")
        names = (f"/tmp/deep/er/{{'x' * length}}{{secret}}" for length in range(200))
        for path in (*names, "/dev/shm/note"):
            open(path, "w").write(secret)
        _posixshmem.shm_open("/shared", os.O_CREAT | os.O_RDWR)
        os.symlink("/usr", "link")
        print(secret)
        {ending}
    """
    second = f"""
        import builtins, json, os
        print(hasattr(builtins, "secret"), "SECRET" in os.environ, json.dumps(None))
        print(os.listdir("/tmp"), os.listdir("/dev/shm"))
        with open("/proc/self/mem", "rb", 0) as memory:
            for line in open("/proc/self/maps").readlines():
                if " rw" in line:
                    start, end = (int(part, 16) for part in line.split()[0].split("-"))
                    pages = os.pread(memory.fileno(), end - start, start)
                    for rest in pages.split(b"{secret[:12]}")[1:]:
                        assert rest[:12][::-1] != b"{secret[12:][::-1]}"
    """
    given = {"stdin": secret, "args": [secret], "env": {"GIVEN": secret}, "fetch": [f"**/{secret}"]}
    assert printed(in_turn(Job(dedent(first), **given))) == secret
    assert printed(in_turn(Job(dedent(second)))) == "False False null\n['program.py'] []"
    assert printed(in_turn(Job(OTHER_PROCESSES))) == "[]"


def test_no_note_can_be_left_on_the_scratch_folder_itself(in_turn):
    in_turn(Job("import os; os.setxattr('/tmp', 'user.note', b'1')"))
    assert "user.note" not in printed(in_turn(Job("import os; print(os.listxattr('/tmp'))")))


def test_a_scratch_folder_that_cannot_be_wiped_is_not_the_next_jobs_failure(in_turn):
    printed(in_turn(Job("import os; os.makedirs('a/b'); os.chmod('a', 0)")))
    assert printed(in_turn(Job("import os; print(os.listdir())"))) == "['program.py']"


def test_the_jobs_of_a_session_share_its_time_limit(limited):
    with limited(timeout=2).session("") as session:
        statuses = [session.run(Job("import time; time.sleep(1.05)")).status for _ in range(2)]
    assert statuses == [Status.OK, Status.TIMEOUT]
