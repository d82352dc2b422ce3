"""The time of `predict --top 100` on a million links, as a ratio to that with Adamic-Adar.

    python benchmarks/predict_speed.py

Both commands run with the default memory. It exits 1 if one fails, or if the ratio is above three.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from predictor_scale import LINKS, NODES, network_with_hubs

MOST_RATIO = 3


def seconds(network: Path, method: str) -> float:
    command = [sys.executable, "-m", "orchestrator", "predict", str(network), "--top", "100"]
    start = time.monotonic()
    subprocess.run([*command, "--method", method], check=True, stdout=subprocess.DEVNULL)
    taken = time.monotonic() - start
    print(f"{method}: {taken:.1f} s", flush=True)
    return taken


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        network = Path(folder, "hubs.txt")
        np.savetxt(network, network_with_hubs(NODES, LINKS, np.random.default_rng(0)).links, "%d")
        ratio = seconds(network, "default") / seconds(network, "adamic-adar")
    print(f"ratio: {ratio:.2f}")
    sys.exit(ratio > MOST_RATIO)


if __name__ == "__main__":
    main()
