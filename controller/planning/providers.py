"""What each provider's trips cost in a plan, and what a provider is worth."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from dataclasses import replace

import msgspec

from controller.model.arguments import check_type
from controller.model.battery import SETTLING_S
from controller.model.errors import InputError
from controller.model.plan import Plan, Trip, Unserved
from controller.model.providers import ProviderTotals, ProviderWorth, TripSpending, by_provider
from controller.model.site import Itinerary, Site
from controller.model.text import some
from controller.model.turning import turned
from controller.model.validation import suggestion

Planner = Callable[[Site, float, Plan | None], Plan]
"""Plans a site in a share of the time, from a warm start."""


def provider_totals(site: Site, plan: Plan) -> tuple[ProviderTotals, ...]:
    """The totals of every provider that the site names; none if it names none.

    A device that several trips charge counts towards the payload of each by what that brings it.
    """
    itineraries = {each.id: each for each in site.itineraries}
    providers = {each.charger.provider for each in site.itineraries}
    if not any(providers):
        return ()
    brought_j: dict[str, float] = defaultdict(float)
    for delivery in (d for trip in plan.trips for stop in trip.stops for d in stop.devices):
        brought_j[delivery.id] += delivery.energy_j
    unserved = {each.id for each in plan.unserved}
    shares = {
        each.id: each.demand_j / brought_j[each.id]
        for each in site.devices
        if brought_j.get(each.id) and each.id not in unserved
    }
    spent = (_spending(site, plan, itineraries[t.itinerary], t, shares) for t in plan.trips)
    return by_provider(spent, providers)


def plan_without(site: Site, providers: Collection[str], planner: Planner) -> Plan:
    """The plan with no trip of these providers, and with what leaving them out costs.

    Serving fewer devices wastes less, so its waste is compared with that of a plan which may use
    every provider, but serves only the same devices.
    """
    providers = (providers,) if isinstance(providers, str) else providers
    _check_known(site, providers)
    itineraries = tuple(
        replace(each, max_trips=0) if each.charger.provider in providers else each
        for each in site.itineraries
    )
    without = planner(replace(site, itineraries=itineraries), 1 / 3, None)
    with_all = planner(site, 1 / 2, without)
    unserved = {each.id for each in without.unserved}
    unserved_anyway = {each.id: each for each in with_all.unserved}
    same = with_all
    if unserved != unserved_anyway.keys():
        served = tuple(each for each in site.devices if each.id not in unserved)
        same = planner(replace(site, devices=served), 1, without)
    lost = [each.id for each in without.unserved if each.id not in unserved_anyway]
    reason = f"it is served only with {some(providers)}"
    return msgspec.structs.replace(
        without,
        unserved=tuple(
            unserved_anyway.get(each.id) or Unserved(each.id, reason, "provider")
            for each in without.unserved
        ),
        without=ProviderWorth(
            providers=tuple(providers),
            devices_lost=tuple(lost),
            demand_lost_j=_demand_j(site, set(lost)),
            extra_waste_j=max(without.waste_j - same.waste_j, 0.0),
        ),
    )


def _demand_j(site: Site, devices: Collection[str]) -> float:
    return sum(each.demand_j for each in site.devices if each.id in devices)


def _check_known(site: Site, providers: Iterable[str]) -> None:
    known = sorted({each.charger.provider for each in site.itineraries} - {""})
    check_type(providers, Collection, "without")
    for name in providers:
        if name not in known:
            others = f"; there are {some(known)}" if known else "; set the trip key provider"
            hint = suggestion(str(name), known) or others
            raise InputError("without", f"no itinerary has the provider {name!r}{hint}")


def _spending(
    site: Site, plan: Plan, itinerary: Itinerary, trip: Trip, shares: dict[str, float]
) -> TripSpending:
    charger, ways, stops = itinerary.charger, plan.ways.get(itinerary.id), len(trip.stops)
    standing_j = stops * site.stop_cost_j(itinerary)
    standing_j += charger.hover_w * (trip.charging_s + stops * SETTLING_S)
    deliveries = (each for stop in trip.stops for each in stop.devices)
    return TripSpending(
        provider=charger.provider,
        move_j=turned(itinerary, trip.turn_m).move_j + (ways.move_j if ways else 0.0) + standing_j,
        transmitted_j=trip.charging_s * charger.power_w,
        payload_j=sum(each.energy_j * shares.get(each.id, 0.0) for each in deliveries),
    )
