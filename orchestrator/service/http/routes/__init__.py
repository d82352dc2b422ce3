"""The routes: parse, call, answer. Those that block are plain functions, and get a thread."""
