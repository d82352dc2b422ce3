"""Proposals from language models: prompts, replies, prices and providers."""
