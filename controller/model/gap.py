"""The optimality gap: the one formula by which a waste is compared with its lower bound."""

import math

_ROUNDING = 1e-12


def gap(waste_j: float, lower_bound_j: float, payload_j: float = 0.0) -> float:
    """How far above the optimum a waste can be, as a fraction: (waste − bound) ÷ |bound|.

    Any waste above a bound of 0 has an infinite gap. A bound can be negative, because the losses
    of a bare instance can.

    A plan's waste is the energy spent less `payload_j`, the energy delivered. An excess within the
    rounding error of that subtraction counts as none.
    """
    excess_j = waste_j - lower_bound_j
    if excess_j <= _ROUNDING * payload_j:
        return 0.0
    return excess_j / abs(lower_bound_j) if lower_bound_j else math.inf


def gap_percent(fraction: float) -> str:
    """A gap such as `0.13%`, or `unknown`. It is rounded up, so that the claim stays true."""
    return "unknown" if math.isinf(fraction) else f"{math.ceil(fraction * 1e4) / 1e4:.2%}"
