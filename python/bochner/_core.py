"""The compiled module of this name takes precedence, wherever it has been built."""

raise ImportError("bochner's core is not built: install the package with `pip install .`")
