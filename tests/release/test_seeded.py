"""Seeded plans, solutions and fits are the ones that a release gave."""

import pytest

from tests.release.compare import changed_values
from tests.release.folders import RELEASES, read_json
from tests.release.seeded import run_case

_TOLERANCE = 1e-6  # iterative fits and bounds magnify a change in the order of a sum


def distinct_cases():
    """Every frozen case, less the solutions that an earlier release froze for the same instance."""
    cases = {}
    for release in RELEASES:
        for name, frozen in read_json(release / "seeded.json").items():
            kind, subject, _ = frozen["case"]
            source = (release / subject).read_bytes() if kind == "solve" else release
            case = pytest.param(release, frozen, id=f"{release.name}-{name}")
            cases.setdefault((source, name, repr(frozen)), case)
    return list(cases.values())


@pytest.mark.parametrize(("folder", "frozen"), distinct_cases())
def test_a_seeded_result_is_unchanged(folder, frozen):
    result = run_case(folder, *frozen["case"])
    assert changed_values(frozen["result"], result, tolerance=_TOLERANCE) == []
