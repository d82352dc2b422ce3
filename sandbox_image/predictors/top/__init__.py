"""Finds the few likeliest links among all absent pairs. Unlike the library above, it may change."""
