"""The ways to reach a model. An SDK takes a second to import, so that waits until it is needed."""
