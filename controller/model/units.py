"""Quantities as a person likes to read them."""

_PREFIXES = ((1e9, "G"), (1e6, "M"), (1e3, "k"), (1.0, ""), (1e-3, "m"), (1e-6, "µ"))


def si(value: float, unit: str) -> str:
    """For example, `19.66 MJ`."""
    scale, prefix = next((pair for pair in _PREFIXES if abs(value) >= pair[0]), (1.0, ""))
    return f"{value / scale:.4g} {prefix}{unit}"


def duration(duration_s: float) -> str:
    """For example, `2 h 05 min`."""
    if duration_s < 59.5:
        return f"{duration_s:.2g} s"
    minutes, seconds = divmod(round(duration_s), 60)
    hours, minutes = divmod(minutes, 60)
    return f"{hours} h {minutes:02} min" if hours else f"{minutes} min {seconds:02} s"
