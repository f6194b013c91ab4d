"""Which vehicles there are, and what each last said of itself."""

import math

from controller.messages.up import Heartbeat
from controller.model.site import Site, Vehicle
from controller.station.records import StationRecord, VehicleRecord
from controller.station.storage.effects import Effects

MOST_VEHICLES = 4_000  # so that made-up names can't use up the memory
MOST_BELIEVED = 2**52  # of a count that a vehicle echoes, which leaves room to count on from it
SETTLE_S = 10.0  # a boot that has been heard for this long is not a stray old heartbeat
RETIRED_S = 7 * 86_400.0  # by when any schedule that a silent vehicle held has expired
_BOOTS_KEPT = 16
_MISSED_BEATS = 3
_SILENCE_S = (5.0, 300.0)  # the least and the most that counts as silence
_SHARED_S = 30.0  # two boots that both go on for this long are two agents
_REMIND_S = 1800.0  # keeps an alarm up, as one shows for an hour


def is_silent(record: VehicleRecord, now_s: float) -> bool:
    if record.heartbeat is None or record.heard_s is None:
        return True
    return now_s - record.heard_s > _silence_s(record.heartbeat)


def _silence_s(beat: Heartbeat) -> float:
    least_s, most_s = _SILENCE_S
    return min(max(_MISSED_BEATS * beat.interval_s, least_s), most_s)


class Rivalry:
    """Follows the heartbeats of boots that seemed past. They are late, or a second agent's."""

    def __init__(self) -> None:
        self.alive_until_s = -math.inf
        self._first_s = self._last_s = -math.inf

    def hear(self, beat: Heartbeat, heard_s: float) -> None:
        if heard_s > self.alive_until_s + _SHARED_S:
            self._first_s = heard_s
        self._last_s, self.alive_until_s = heard_s, heard_s + _silence_s(beat)

    def lasts(self, now_s: float) -> bool:
        return self._last_s - self._first_s >= _SHARED_S and now_s <= self.alive_until_s


class Contact:
    """One vehicle. Heartbeats may come late, twice or out of order; it keeps the newest."""

    def __init__(self, record: VehicleRecord) -> None:
        self.id = record.id
        self.record = record
        self.listing: Vehicle | None = Vehicle(record.id)
        """What the site file lets it do; None if the file lists others only."""
        self.rivalry = Rivalry()
        self._replaced_until_s = -math.inf  # when the boot before this one counts as silent
        self._boot_heard_s: float | None = None  # first, in this run of the station

    @property
    def heard(self) -> bool:
        """Since the station started."""
        return self._boot_heard_s is not None

    def online(self, now_s: float) -> bool:
        return self.heard and not is_silent(self.record, now_s)

    def heard_lately(self, now_s: float) -> bool:
        return self.record.heard_s is not None and now_s - self.record.heard_s < RETIRED_S

    def settled(self, now_s: float) -> bool:
        """Whether this boot has been heard for a while, and every other has fallen silent."""
        alone = now_s > max(self._replaced_until_s, self.rivalry.alive_until_s)
        return alone and self._boot_heard_s is not None and now_s - self._boot_heard_s >= SETTLE_S

    @property
    def held(self) -> bool:
        """Whether an operator is keeping it from working."""
        return self.record.paused or self.record.stopped

    @property
    def idle(self) -> bool:
        """Whether it last said that it could take a trip."""
        beat = self.record.heartbeat
        if beat is None or beat.paused or beat.stopped:
            return False
        return beat.activity == "idle" and beat.progress is None

    @property
    def versatility(self) -> float:
        """How many itineraries it can run."""
        itineraries = self.listing.itineraries if self.listing else ()
        return math.inf if itineraries is None else len(itineraries)

    @property
    def turnaround_s(self) -> float:
        return self.listing.turnaround_s if self.listing else 0.0

    def rest(self, now_s: float, for_s: float) -> None:
        self.record.ready_s = max(self.record.ready_s, now_s + for_s)

    def can_run(self, itinerary: str) -> bool:
        if self.listing is None:
            return False
        return self.listing.itineraries is None or itinerary in self.listing.itineraries

    def hear(self, beat: Heartbeat, now_s: float) -> bool:
        """Take in a heartbeat, and say whether it is news."""
        record, last = self.record, self.record.heartbeat
        if last is not None and beat.boot == last.boot:
            if beat.uptime_s < last.uptime_s or beat == last:
                return False
        elif last is not None and not self._change_boot(last, beat, now_s):
            return False
        if self._boot_heard_s is None:
            self._boot_heard_s = now_s
        record.heartbeat, record.heard_s = beat, now_s
        return True

    def _change_boot(self, last: Heartbeat, beat: Heartbeat, now_s: float) -> bool:
        """Boots have no order. One that seemed past is back if it goes on while the other stops."""
        past = self.record.past_boots
        if beat.boot in past:
            if beat.uptime_s <= past[beat.boot]:
                return False
            self.rivalry.hear(beat, now_s)
            if not is_silent(self.record, now_s):
                past[beat.boot] = beat.uptime_s
                return False
            del past[beat.boot]
        past[last.boot] = last.uptime_s
        if len(past) > _BOOTS_KEPT:
            del past[next(iter(past))]
        self._replaced_until_s = (self.record.heard_s or 0.0) + _silence_s(last)
        self._boot_heard_s = None
        return True


class Fleet:
    def __init__(
        self, station: StationRecord, records: list[VehicleRecord], effects: Effects
    ) -> None:
        self.contacts = {record.id: Contact(record) for record in records}
        self._station = station
        self._effects = effects
        self._listings: dict[str, Vehicle] = {}
        self._online: set[str] = set()
        self._warned_s: dict[str, float] = {}

    def follow(self, site: Site) -> None:
        """Take the list of vehicles from a site."""
        self._listings = {vehicle.id: vehicle for vehicle in site.vehicles}
        for name in [*self._listings, *self.contacts]:
            self._enlist(name)

    def hear(self, name: str, beat: Heartbeat, now_s: float) -> Contact | None:
        """The vehicle, if the heartbeat is news."""
        contact = self.contacts.get(name)
        if contact is None and len(self.contacts) < MOST_VEHICLES:
            contact = self._enlist(name)
        if contact is None:
            return None
        last = contact.record.heartbeat
        if not contact.hear(beat, now_s):
            return None
        self._effects.store_later(contact.record)
        if last is not None and last.boot != beat.boot:
            how = "" if last.journal == beat.journal else " with a new journal"
            self._effects.note("restarted", f"its agent has restarted{how}", name)
        elif name not in self._online:
            self._effects.note("heard", "is in touch", name)
        self._online.add(name)
        return contact

    def in_service(self, now_s: float) -> list[Contact]:
        """All but the retired: those that the site doesn't name, and that have long been silent."""
        contacts = self.contacts.values()
        return [each for each in contacts if each.id in self._listings or each.heard_lately(now_s)]

    def shared(self, name: str, now_s: float) -> Contact | None:
        """The vehicle, if two agents are using its id. That raises an alarm."""
        contact = self.contacts.get(name)
        if contact is None or not contact.rivalry.lasts(now_s):
            return None
        if now_s - self._warned_s.get(name, -math.inf) > _REMIND_S:
            self._warned_s[name] = now_s
            text = "two agents use this id, so an order may reach only one; give each its own"
            self._effects.warn("shared_id", text, name)
        return contact

    def tick(self, now_s: float) -> None:
        for name in sorted(n for n in self._online if not self.contacts[n].online(now_s)):
            self._online.remove(name)
            self._effects.note("silent", "has fallen silent", name)

    def _enlist(self, name: str) -> Contact:
        if name not in self.contacts:
            paused, stopped = self._station.paused, self._station.stopped
            self.contacts[name] = Contact(VehicleRecord(id=name, paused=paused, stopped=stopped))
        contact = self.contacts[name]
        contact.listing = self._listings.get(name) if self._listings else Vehicle(name)
        contact.record.listed = contact.listing is not None
        self._effects.store(contact.record)
        return contact
