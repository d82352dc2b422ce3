"""Runs a program that hoards memory, then a good one, and prints what became of them and of us."""

import json
import sys
import time
from pathlib import Path

from orchestrator.sandbox import Limits, Sandbox, SandboxSettings

memory, hoard_mib, pause = sys.argv[1:]
limits, settings = Limits(timeout=300, memory=memory), SandboxSettings("local", warm=0)
Sandbox(limits, settings).close()  # A second sandbox must neither move us nor warn again.
with Sandbox(limits, settings) as sandbox:
    print("open", flush=True)
    hoarder = sandbox.run(f"hoard = b'x' * {hoard_mib} * 2**20")
    time.sleep(float(pause))  # Time for systemd to stop us, if it means to.
    report = {
        "statuses": [hoarder.status, sandbox.run("").status],
        "memory": sandbox.backend.enforcement["memory"],
        "cgroup": Path("/proc/self/cgroup").read_text().strip(),
    }
print(json.dumps(report), flush=True)
