"""Argument checks, immutable values, errors, progress and interrupts."""

from bochner._support.checks import Array, shown
from bochner._support.errors import (
    EmbeddingError,
    EmbeddingMemoryError,
    NotLinearError,
    UnknownValidityError,
)
from bochner._support.interrupts import deferred_interrupts
from bochner._support.notices import warn
from bochner._support.progress import Job, checked_threads, quietly
from bochner._support.value import Value, public_subclasses, store
