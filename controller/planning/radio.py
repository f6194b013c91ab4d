"""The power law of a site, for many pairs of an itinerary and a device at once."""

from collections.abc import Callable

import numpy as np

from controller.model.site import Site
from controller.planning.arrays import Floats, Ints

Stretch = Callable[[str, Floats], Floats | float]
"""For a hardware class and distances, the factor by which to lengthen the charging times."""


class Radio:
    """Every method takes the pairs as two arrays of positions in the site's tuples."""

    def __init__(self, site: Site, stretch: Stretch | None = None) -> None:
        self._site, self._stretch = site, stretch
        self._classes = ["", *(name for name in site.hardware if name)]
        number = {name: index for index, name in enumerate(self._classes)}
        models = [site.model_of(name) for name in self._classes]
        self._a, self._b = np.array([(model.a, model.b) for model in models], np.float64).T
        chargers = [each.charger for each in site.itineraries]
        self._charger_class = np.array([number[each.hardware] for each in chargers], np.int64)
        self._device_class = np.array([number[each.hardware] for each in site.devices], np.int64)
        self._charger_gain = np.array([each.gain for each in site.itineraries], np.float64)
        self._device_gain = np.array([each.gain for each in site.devices], np.float64)
        ranges_m = [[site.range_of(model, each.power_w) for model in models] for each in chargers]
        self._range_m = np.array(ranges_m, np.float64).reshape(len(chargers), len(models))
        self.power_w = np.array([each.power_w for each in chargers], np.float64)
        self.height_m = np.array([each.height_m for each in chargers], np.float64)
        self.demand_j = np.array([each.demand_j for each in site.devices], np.float64)

    def range_m(self, itinerary: Ints, device: Ints) -> Floats:
        hardware = self._hardware(itinerary, device)
        gain = self._gain(itinerary, device)
        return self._with_gain(self._range_m[itinerary, hardware], self._b[hardware], gain)

    def longest_range_m(self) -> Floats:
        """For each itinerary, a distance beyond which it reaches no device."""
        gain = self._charger_gain[:, None] * self._device_gain.max(initial=0.0)
        longest_m: Floats = self._with_gain(self._range_m, self._b, gain).max(axis=1, initial=0.0)
        return longest_m

    def efficiency(self, itinerary: Ints, device: Ints, distance_m: Floats) -> Floats:
        """The share of the transmitted power that arrives, by the bare law: it may exceed 1."""
        hardware = self._hardware(itinerary, device)
        spread_m2 = np.maximum((distance_m + self._b[hardware]) ** 2, 1e-18)
        share: Floats = self._gain(itinerary, device) * self._a[hardware] / spread_m2
        return share

    def received_w(self, itinerary: Ints, device: Ints, distance_m: Floats) -> Floats:
        efficiency = self.efficiency(itinerary, device, distance_m)
        return self.power_w[itinerary] * np.minimum(efficiency, 1.0)

    def target_j(self, itinerary: Ints, device: Ints, distance_m: Floats) -> Floats:
        """What the model must predict for the device to count as full: its demand and margins."""
        target_j = self.demand_j[device] * (1 + self._site.charging.margin)
        if self._stretch is not None:
            hardware = self._hardware(itinerary, device)
            for index in np.unique(hardware):
                pairs = hardware == index
                factor = self._stretch(self._classes[index], distance_m[pairs])
                target_j[pairs] *= np.fmax(factor, 1.0)
        return target_j

    def _hardware(self, itinerary: Ints, device: Ints) -> Ints:
        own = self._device_class[device]
        return np.where(own > 0, own, self._charger_class[itinerary])

    def _gain(self, itinerary: Ints, device: Ints) -> Floats:
        return self._charger_gain[itinerary] * self._device_gain[device]

    def _with_gain(self, range_m: Floats, b: Floats, gain: Floats) -> Floats:
        """A weak pair falls below a threshold power sooner; a range in metres stays as it is."""
        return range_m if self._site.min_received_w is None else (range_m + b) * np.sqrt(gain) - b
