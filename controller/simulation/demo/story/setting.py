"""What is known of a demo before it runs."""

from dataclasses import dataclass

from controller.model.site import Site
from controller.simulation.world.truth import RTK_M, GroundTruth, ReadingErrors

_LITTLE_FADING_DB = 0.1  # about 2% of the power, which leaves a device full


@dataclass(frozen=True, kw_only=True)
class Setting:
    """The site, its simulated world, and how the user asked for them."""

    site: Site
    truth: GroundTruth
    faults: bool = False
    path: str | None = None
    """The site file as the user named it; None for the packaged garden."""
    command: str = "chargefleet"
    """What to type in a shell to run the program again."""

    @property
    def is_metered(self) -> bool:
        return self.site.charging.mode == "metered"

    @property
    def model_is_right(self) -> bool:
        return self.truth.model == self.site.model and self.truth.law == "square"

    @property
    def has_rovers(self) -> bool:
        return any(each.self_driving and not each.flies for each in self.site.itineraries)

    @property
    def has_gps_error(self) -> bool:
        """Whether the GPS is worse than RTK, and some vehicle finds its stops by it."""
        moves = not all(each.is_fixed for each in self.site.itineraries)
        return moves and self.truth.gps_error_m > RTK_M

    @property
    def scatter(self) -> list[str]:
        """What makes the power at a stop differ from that of the true law, if anything does."""
        causes = {
            "GPS error": self.has_gps_error,
            "inexact stopping": self.truth.stock_rover and self.has_rovers,
            "survey error": self.truth.survey_error_m > 0,
            "fading": self.truth.fading_db > _LITTLE_FADING_DB,
        }
        return [cause for cause, applies in causes.items() if applies]

    @property
    def is_ideal(self) -> bool:
        truth = self.truth
        missed = truth.missed_departures and self.site.service_day
        exact = truth.gps_error_m <= RTK_M and truth.readings == ReadingErrors()
        return exact and not (self.scatter or self.faults or missed)


def listed(parts: list[str]) -> str:
    """The parts as in `a, b and c`."""
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))
