"""Make pickles name the public paths of functions and classes, so that files can move freely."""

from typing import Any


def publish(package: dict[str, Any]) -> None:
    """Present each function and class in a package's `__all__` as defined in that package.

    Args:
        package: The `globals()` of the package's `__init__.py`.
    """
    for name in package["__all__"]:
        member = package[name]
        if callable(member):
            member.__module__ = package["__name__"]
