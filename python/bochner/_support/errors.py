"""Exception classes. The core raises them too."""


class EmbeddingError(ValueError):
    """No exact method could serve; the message lists what was tried and what you can do."""

    tried: tuple[str, ...] = ()


class UnknownValidityError(ValueError):
    """A model fails a condition that is sufficient, but not known to be necessary."""


class EmbeddingMemoryError(EmbeddingError, MemoryError):
    """Even the smallest embedding was too large."""


class NotLinearError(TypeError, ValueError, AttributeError):
    """A simulator has no `noise_size`. As an AttributeError, it lets `hasattr` ask."""
