"""The service's work: its queues, its spend and its store."""
