"""From a site to the trips of a round."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from controller.planning.planner import plan
else:

    def __getattr__(name: str) -> object:
        # On demand, so that solving a bare instance loads no geometry.
        if name != "plan":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from controller.planning.planner import plan

        return plan


__all__ = ["plan"]
