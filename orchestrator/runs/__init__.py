"""The one place that joins a task, a proposer, a sandbox and a store into a run."""
