"""Methods side by side, on the same splits."""

from orchestrator.linkpred.analysis.benchmark.results import Benchmark
from orchestrator.linkpred.analysis.benchmark.run import benchmark

__all__ = ["Benchmark", "benchmark"]
