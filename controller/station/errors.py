"""How an operation fails when nothing is wrong with its arguments."""


class RefusedError(Exception):
    """The station can't do this in its present state; the message says why."""
