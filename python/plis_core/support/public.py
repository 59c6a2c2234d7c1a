"""Make pickles name public paths, so that moving a file breaks none."""

from typing import Any


def publish(package: dict[str, Any]) -> None:
    """Present each function and class in a package's `__all__` as defined in that package."""
    for name in package["__all__"]:
        if callable(package[name]):
            package[name].__module__ = package["__name__"]
