"""Covariance models: thin, immutable values over the correlation functions of the core."""
