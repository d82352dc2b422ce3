"""Proposals without a language model, for any program."""
