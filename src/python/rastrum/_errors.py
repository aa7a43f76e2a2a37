"""What rastrum raises, and how it warns."""

import warnings
from collections.abc import Iterable
from pathlib import Path


class Error(Exception):
    """The base of rastrum's own exceptions. An argument of the wrong type raises TypeError."""


class InvalidArgument(Error, ValueError):
    """An argument has an impossible value or shape. The message names it."""


class LimitError(Error):
    """A scene is beyond one of the documented limits."""


class FileError(Error, OSError):
    """A file could not be read or written. The message names it, the place in it and the cause."""

    path: Path


class DeviceError(Error, RuntimeError):
    """A CUDA device is missing or has failed; `code` is CUDA's name for the failure."""

    code: str


class RastrumWarning(UserWarning):
    """Something was odd but not fatal, such as a missing texture."""


def warn_of(messages: Iterable[str], depth: int = 1) -> None:
    """Warn on behalf of the public function that is `depth` calls up."""
    for message in messages:
        warnings.warn(message, RastrumWarning, stacklevel=depth + 2)
