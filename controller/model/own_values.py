"""Which of a site's values its files state one by one, and which come from the site file's tables.

Loading copies each default of `[charger]`, `[itineraries]` and `[devices]` into the itineraries and
devices that state none. This record lets `vary` change such a default afterwards.
"""

from typing import Any

from msgspec import Struct, field

from controller.model.settings import MIN_LEVEL


class OwnValues(Struct, frozen=True, kw_only=True):
    """What overrides the defaults of a loaded site. For a site built in Python, nothing does."""

    itineraries: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """By key, the itineraries whose features or entries state it."""
    overrides: dict[str, dict[str, Any]] = field(default_factory=dict)
    """`[itineraries.overrides]`, in the order written."""
    devices: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """By key, the devices whose rows state it."""
    fills_batteries: bool = False
    """Whether `[devices]` has no `demand_j`, so that a demand is what the battery lacks."""
    level_j: float | None = None
    min_level: float = MIN_LEVEL
    """Those of `[devices]`, which only the devices with a capacity hold."""
