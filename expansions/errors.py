"""Errors that the user can mend."""


class RatefitError(ValueError):
    """Base of every error raised for bad input."""


class FormulaError(RatefitError):
    """A formula cannot be read, or is past a limit."""


class ModelError(RatefitError):
    """A model or its parameter values cannot do what was asked."""


class TooLongError(ModelError):
    """A formula is too long to write out, or to work with exactly."""

    def __init__(self) -> None:
        super().__init__("Written out, this is too long. Use the compact form or a lower order.")
