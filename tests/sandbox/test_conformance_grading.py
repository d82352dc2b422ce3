"""What every backend promises a grader: arguments, variables, files, many inputs and CPU time."""

import os
from textwrap import dedent

import pytest

from orchestrator.sandbox import Job, Status
from tests.support.sandboxes import printed

BURN = "import os, time\ndef burn(seconds):\n    while time.process_time() < seconds: pass\n"


def test_arguments_and_variables_arrive_as_given_and_reach_children(any_sandbox):
    source = """
        import subprocess, sys
        print(sys.argv[1:])
        subprocess.run(["printenv", "A", "HOME"])
    """
    args = ["--x", "", "é $(y)\n"]
    result = any_sandbox.run(dedent(source), args=args, env={"A": "b=$c é"})
    assert printed(result) == f"{args}\nb=$c é\n/tmp"


@pytest.mark.parametrize(
    ("patterns", "expected"),
    [
        (["*.txt"], {"a.txt", "[1].txt"}),
        (["**/*.txt"], {"a.txt", "[1].txt", "out/b.txt", "out/deep/é.txt"}),
        (["./out/*", "[1].txt", "absent"], {"out/b.txt", "out/.c", "[1].txt"}),
        (["out/**", "out/b.txt"], {"out/b.txt", "out/.c", "out/deep/é.txt"}),
        (["*"], {"a.txt", "[1].txt"}),
    ],
)
def test_the_files_that_match_come_back(any_sandbox, patterns, expected):
    names = ["a.txt", "[1].txt", "out/b.txt", "out/.c", "out/deep/é.txt"]
    source = f"import os; os.makedirs('out/deep')\nfor n in {names}: open(n, 'w').write(n)"
    assert any_sandbox.run(source, fetch=patterns).files == {n: n.encode() for n in expected}


def test_sixteen_mebibytes_of_any_bytes_go_in_and_come_back(limited):
    data = os.urandom(16 * 2**20)
    source = "open('out', 'wb').write(open('in', 'rb').read()[::-1])"
    result = limited(memory="512M").run(source, files={"in": data}, fetch=["out"])
    assert (result.status, result.files == {"out": data[::-1]}) == (Status.OK, True)


def test_only_regular_files_come_back_and_no_link_is_followed(any_sandbox):
    source = """
        import os
        open("real", "w").write("1")
        links = {"file": "/etc/passwd", "folder": "/etc", "near": "real", "loop": "."}
        for name, target in links.items():
            os.symlink(target, name)
        os.mkfifo("pipe")
        open(b"\\xff", "w"), open("line\\nbreak", "w")
    """
    result = any_sandbox.run(dedent(source), fetch=["**", "folder/passwd", "loop/real"])
    assert (result.status, result.files) == (Status.OK, {"real": b"1"})


@pytest.mark.parametrize("path", ["d/f", "d", "."])
def test_what_a_program_has_closed_to_itself_is_no_failure_of_the_sandbox(any_sandbox, path):
    source = f"import os; os.mkdir('d'); open('d/f', 'w'); os.chmod('{path}', 0)"
    assert any_sandbox.run(source, fetch=["**"]).status in (Status.OK, Status.ERROR)


def test_files_past_the_limit_are_named_and_the_rest_come_back(any_sandbox):
    source = "open('big', 'w').truncate(33 * 2**20); open('small', 'w').write('1')"
    result = any_sandbox.run(source, fetch=["*"])
    assert (result.status, result.truncated) == (Status.OUTPUT_LIMIT, True)
    assert result.files == {"small": b"1"}
    assert "32M" in result.message


@pytest.mark.parametrize("ending", ["1 / 0", "while True: pass"])
def test_files_come_back_from_a_program_that_failed(limited, ending):
    source = f"with open('log', 'w') as log: log.write('1')\n{ending}"
    result = limited(cpu_time=0.3).run(source, fetch=["log"])
    assert (result.status is Status.OK, result.files) == (False, {"log": b"1"})


def test_each_input_has_its_own_result_and_a_failure_ends_no_other(limited):
    source = """
        import json, os
        print(os.listdir(), hasattr(json, "seen"))
        json.seen = open("seen", "w")
        exec(input())
    """
    inputs = ["pass", "1 / 0", "while True: pass", "b'x' * 2**29", "while True: print(1)", "pass"]
    results = limited(cpu_time=2, output="1K").run_each(dedent(source), inputs)
    statuses = ["ok", "error", "timeout", "out_of_memory", "output_limit", "ok"]
    assert [result.status for result in results] == statuses
    assert {results[index].stdout for index in (0, 1, 2, 5)} == {"['program.py'] False\n"}


@pytest.mark.parametrize(
    "source",
    [
        "burn(1e6)",
        "os.fork(); os.fork(); burn(0.2); time.sleep(1e6)",
        "while True: os.wait() if os.fork() else (burn(0.05), os._exit(0))",
        "for _ in range(9): os.fork() or (os.fork() and os._exit(0), burn(0.1), os._exit(0))\n"
        "time.sleep(1e6)",
    ],
    ids=["itself", "living-children", "dead-children", "orphans"],
)
def test_cpu_time_binds_a_program_and_its_children_together(limited, source):
    result = limited(cpu_time=0.5, timeout=60).run(BURN + source)
    assert result.status is Status.TIMEOUT
    assert "0.5 s of CPU time" in result.message
    assert 0.5 < result.cpu_seconds < 2


def test_sleeping_and_waiting_for_a_core_use_no_cpu_time(limited):
    result = limited(cpu_time=0.6, cpus=0.25).run(f"{BURN}time.sleep(0.5); burn(0.2)")
    assert (result.status, result.wall_seconds > 0.6) == (Status.OK, True)


def test_the_message_tells_the_clock_from_cpu_time(limited):
    result = limited(cpu_time=9, timeout=0.2).run("import time; time.sleep(9)")
    assert result.message == "the program ran for more than 0.2 s by the clock (timeout)"


def test_the_jobs_of_a_session_share_its_cpu_time(limited):
    with limited(cpu_time=0.75).session("") as session:
        statuses = [session.run(Job(f"{BURN}burn(0.4)")).status for _ in range(2)]
    assert statuses == [Status.OK, Status.TIMEOUT]


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("import left_pad.core", "left_pad with --package"),
        (
            "import time; from threading import Thread\n"
            "for _ in range(200): Thread(target=time.sleep, args=[9], daemon=True).start()",
            "128 processes and threads (--processes)",
        ),
        ("import socket; socket.socket()", "no network"),
        ("import urllib.request; urllib.request.urlopen('http://127.0.0.1:9')", "no network"),
        ("files = [open('/dev/null') for _ in range(2000)]", "1024 files open (open_files)"),
        ("open('/usr/lib/x', 'w')", "only in /tmp"),
    ],
)
def test_the_message_names_the_flag_or_the_limit(run, source, words):
    assert words in run(source).message.partition("\n")[0]


def test_a_programs_own_error_gets_no_advice(run):
    result = run("raise PermissionError(13, 'Permission denied')")
    assert result.message.startswith("the program exited with code 1\n")


def test_the_programs_user_has_a_name(run):
    source = """
        import grp, os, pwd, subprocess
        print(pwd.getpwuid(os.getuid()).pw_name, grp.getgrgid(os.getgid()).gr_gid == os.getgid())
        subprocess.run("whoami")
    """
    result = run(source)
    name, has_group, whoami = printed(result).split()
    assert (has_group, whoami, result.stderr) == ("True", name, "")


def test_a_file_beside_the_program_comes_before_a_preloaded_module(any_sandbox):
    files = {"string.py": "OURS = 1", "json/__init__.py": "OURS = 2"}
    result = any_sandbox.run("import json, string; print(string.OURS, json.OURS)", files=files)
    assert printed(result) == "1 2"
