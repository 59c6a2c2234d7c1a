"""The package's warning class."""


class PlisWarning(UserWarning):
    """The guarantee is in doubt, or a fit is poor. A warning never changes the decisions."""
