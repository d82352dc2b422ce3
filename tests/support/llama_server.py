"""llama.cpp's own server, with one slot. It prints its address, and ends with its input."""

import os
import sys
from pathlib import Path

import xllamacpp

if __name__ == "__main__":
    parameters = xllamacpp.CommonParams()
    parameters.model.path = str(next(Path(xllamacpp.__file__).parents[1].glob("*/*.gguf")))
    parameters.n_ctx, parameters.n_parallel = int(sys.argv[1]), 1
    parameters.cpuparams.n_threads = parameters.cpuparams_batch.n_threads = 1
    server = xllamacpp.Server(parameters)
    print(server.listening_address, flush=True)
    sys.stdin.read()
    os._exit(0)
