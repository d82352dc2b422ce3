"""Genetic programming of link predictors, which needs no language model."""
