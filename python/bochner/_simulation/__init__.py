"""Choosing a method, and drawing realizations with it."""
