"""Variograms, fitting and the bootstrap."""
