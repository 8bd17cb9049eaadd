"""The errors that the library raises. Each message names the cause and the remedy."""


class MainsightError(Exception):
    """A problem that the user can put right."""


class InputError(MainsightError):
    """A file, an option or an expression cannot be used as given."""


class FitError(MainsightError):
    """The data do not support the model that was asked for."""
