"""Choosing a method, and drawing realizations with it."""

from bochner._simulation.automatic import prepare
from bochner._simulation.method import METHODS_BY_NAME, Method, checked_method
from bochner._simulation.moving_average import Basis
from bochner._simulation.seeds import seed_and_key
from bochner._simulation.sequential import Sequential
