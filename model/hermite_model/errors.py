"""What the library raises. Each message names the cause and can be shown to a user as it is."""


class HermiteError(Exception):
    """Base of every error that is not a bug in this library."""


class InputError(HermiteError, ValueError):
    """A configuration, an array or a file that cannot be used."""


class ToolError(HermiteError):
    """An outside program is missing, too old, or failed."""


class ClippingWarning(UserWarning):
    """Samples lay outside the sample format, and were saturated."""
