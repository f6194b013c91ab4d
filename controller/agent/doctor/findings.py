"""What a check has to say."""

from typing import Literal

from msgspec import Struct

Verdict = Literal["ok", "warning", "problem"]
"""The agent can work in spite of a warning, but not of a problem."""


class Finding(Struct, frozen=True):
    subject: str
    """The config's table, such as `gps`, or `clock`."""
    verdict: Verdict
    detail: str
    remedy: str = ""


def link_problem(subject: str, reason: str, remedy: str) -> Finding:
    """A link's reason often has advice of its own after a semicolon, which beats `remedy`."""
    detail, _, advice = reason.partition("; ")
    return Finding(subject, "problem", detail, advice or remedy)
