"""The error of a model that cannot be fitted."""


class FitError(RuntimeError):
    """A model could not be fitted. The message says why."""
