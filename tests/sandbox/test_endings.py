"""However a program ends, it prints what plain Python prints, and exits with the same code."""

import os
import subprocess
import sys

import pytest

NOISY = "class Noisy:\n    def __del__(self): print('gone', end='')\n"
# Our own programs, so they may run unconfined.
ENDINGS = {
    "unclosed": "out = open(1, 'w'); out.write('answer')",
    "dev-stdout": "out = open('/dev/stdout', 'w'); out.write('answer')",
    "fdopen": "import os; out = os.fdopen(1, 'wb'); out.write(b'answer')",
    "stderr": "out = open(2, 'w'); out.write('complaint')",
    "wrapper": "import io, sys; out = io.TextIOWrapper(sys.stdout.buffer); out.write('answer')",
    "replaced": "import io, sys; sys.stdout = io.TextIOWrapper(sys.stdout.buffer); print(1)",
    "buffer": "import sys; sys.stdout.buffer.write(b'answer')",
    "swapped-away": "import io, sys; print(1, end=''); sys.stdout = io.StringIO(); print(2)",
    "closed": "import sys; print(1, end=''); sys.stdout.close()",
    "none": "import sys; print(1, end=''); sys.stdout = None",
    "cannot-flush": "import os; print(1, end=''); os.close(1)",
    "with-a-function": "out = open(1, 'w')\ndef main(): out.write('answer')\nmain()",
    "then-exit": "out = open(1, 'w'); out.write('answer'); raise SystemExit(3)",
    "then-raise": "def main():\n    out = open(1, 'w'); out.write('answer'); 1 / 0\nmain()",
    "in-a-module": "import helper; helper.out.write('answer')",
    "in-builtins": "import builtins; builtins.out = open(1, 'w'); out.write('answer')",
    "in-a-library": "import json; json.out = open(1, 'w'); json.out.write('answer')",
    "gzip": "import gzip; out = gzip.GzipFile('', 'w', 1, open(1, 'wb'), 0); out.close()",
    "del": f"{NOISY}first, second = Noisy(), Noisy()",
    "del-in-a-cycle": f"{NOISY}it = Noisy(); it.me = it",
    "del-in-a-library": f"{NOISY}import json; json.it = Noisy()",
    "del-behind-a-cache": f"{NOISY}import typing; typing.List[Noisy]; it = Noisy()",
    "del-uses-globals": "import os\nclass A:\n  def __del__(_): print(os.sep)\nit = A()",
    "generator": "def g():\n    try: yield\n    finally: print('closed')\nit = g(); next(it)",
    "finalize": "import weakref; it = set(); weakref.finalize(it, print, 'final')",
    "order": f"{NOISY}import atexit, threading; it = Noisy(); atexit.register(print, 'exit')\n"
    "threading.Timer(0.05, print, ['thread']).start()",
    "daemon": "import threading, time; out = open(1, 'w'); out.write('answer')\n"
    "threading.Thread(target=time.sleep, args=[99], daemon=True).start()",
    "executor": "from concurrent.futures import *; ThreadPoolExecutor().submit(print, 1)",
    "process": "from multiprocessing import Process; Process(target=print, args=[1]).start()",
    "fork": "import os; os.fork() and os.wait(); out = open(1, 'w'); out.write('answer')",
    "logging": "import logging.handlers as h, logging as l, sys\n"
    "l.root.addHandler(h.MemoryHandler(9, target=l.StreamHandler(sys.stdout))); l.warning('w')",
    "printf": "import ctypes; ctypes.CDLL(None).printf(b'answer')",
    "exit-text": "exit('farewell')",
    "exit-large": "exit(256 + 7)",
    "exit-negative": "exit(-1)",
    "os-exit": "import os; print(1, flush=True); print(2, end=''); os._exit(4)",
    "hook": "import sys; sys.excepthook = lambda kind, *_: print(kind); 1 / 0",
    "hook-exits": "import sys; sys.excepthook = lambda *_: sys.exit(5); 1 / 0",
    "interrupt": "print(1, end=''); raise KeyboardInterrupt",
    "chained": "try: 1 / 0\nexcept Exception as error: raise ValueError('é') from error",
    "syntax": "def broken(:",
    "surrogate": "print('\\udcff')",
    "main": "import sys; print(__name__, __spec__, type(__builtins__), sys.stdout.name)",
}
HELPER = "out = open(1, 'w')"


@pytest.mark.parametrize("words", ["", pytest.param("# sklearn", marks=pytest.mark.slow)])
@pytest.mark.parametrize("source", ENDINGS.values(), ids=ENDINGS)
def test_the_output_and_exit_code_are_those_of_plain_python(sandbox, tmp_path, source, words):
    source = f"{source}\n{words}"
    (tmp_path / "program.py").write_text(source)
    (tmp_path / "helper.py").write_text(HELPER)
    environment = {"PATH": os.environ["PATH"], "PYTHONUTF8": "1"}
    command = [sys.executable, tmp_path / "program.py"]
    plain = subprocess.run(command, capture_output=True, env=environment)
    stdout, stderr = (text.decode(errors="replace") for text in (plain.stdout, plain.stderr))
    ours = sandbox.run(source, files={"helper.py": HELPER})
    assert (ours.stdout, ours.exit_code) == (stdout, plain.returncode)
    assert ours.stderr == stderr.replace(str(tmp_path), "/tmp")
