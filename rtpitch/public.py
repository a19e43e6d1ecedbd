"""A decorator for the classes that the package exports."""

from typing import TypeVar

_Class = TypeVar("_Class", bound=type)


def public(cls: _Class) -> _Class:
    """Name a class `rtpitch.Name` in pickles and tracebacks, whichever module defines it.

    A stored pickle then still loads after that module has moved. The class must be listed in
    `rtpitch.__all__`, and this decorator must stand above any other.
    """
    cls.__module__ = "rtpitch"
    return cls
