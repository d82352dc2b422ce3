"""What runs inside a sandbox. It imports nothing from `orchestrator`."""

__version__ = "0.2.0"
