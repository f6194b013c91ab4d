"""The running station: its parts wired together, and what an operator can ask of it."""

import asyncio
from concurrent.futures import Executor
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import msgspec

from controller.formats.site_file import load_site
from controller.messages.down import Action
from controller.messages.link import station_link
from controller.messages.up import Answer, Heartbeat, Refusal, Report, Up
from controller.model.errors import InputError
from controller.model.plan import Plan
from controller.model.power import PowerModel
from controller.model.site import Site
from controller.station.dispatch.dispatcher import Dispatcher
from controller.station.dispatch.fleet import Fleet
from controller.station.dispatch.orders import Orders
from controller.station.dispatch.tracks import Tracks
from controller.station.errors import NotFoundError, RefusedError
from controller.station.history import History
from controller.station.learning.models import Models
from controller.station.ledger import Ledger, faults_of
from controller.station.records import (
    ModelRecord,
    OrderRecord,
    StationRecord,
    Step,
    VehicleRecord,
)
from controller.station.rounds.books import Books
from controller.station.rounds.conductor import Conductor
from controller.station.rounds.demand import Requests
from controller.station.rounds.intake import Intake
from controller.station.status import Snapshot, status_of
from controller.station.storage.committer import Committer
from controller.station.storage.rows import first, last_number, select
from controller.station.views import OrderView, Reloaded, RoundView, Status
from controller.station.worker import WorkerPool

TICK_S = 1.0
LISTEN_S = 40.0  # after a broker's outage, every vehicle in reach is back within this
_JOB_SLACK_S = 3600.0  # ample for reading a million devices, or a fit, on a Raspberry Pi
_FIXED_WHILE_RUNNING = ("broker", "console", "state_dir")


class Station:
    """Make one inside a running loop. It holds its ledger from then until `run` ends.

    Operations return once they are committed. They raise `InputError` for a wrong argument, and
    `RefusedError` for a wrong moment. Where they take a vehicle, None means all.

    `site_path` is what `reload` reads. Plans and fits run on `executor`, or else in a process of
    the station's own.
    """

    def __init__(
        self,
        site: Site,
        ledger_path: Path,
        *,
        site_path: Path | None = None,
        executor: Executor | None = None,
        seed: int = 0,
    ) -> None:
        self.history = History(ledger_path)
        self.ready = False
        """Whether the start has been committed, and messages are being taken."""
        self._site_path = site_path
        self._link = station_link(site.broker, self._on_message, self._on_connected)
        self._connected_s = 0.0
        self._reloading = asyncio.Lock()
        with ExitStack() as opened, faults_of(self.history.path):
            self._ledger = Ledger(self.history.path)
            opened.callback(self._ledger.close)
            self._restore(site, seed, executor or opened.enter_context(WorkerPool(self._hung_s)))
            opened.callback(self._committer.close)
            self._opened = opened.pop_all()

    @property
    def site(self) -> Site:
        """As last loaded, with the constants that the file gives rather than those in force."""
        return self._conductor.site

    async def run(self) -> None:
        """Run until cancelled. Cancelling writes nothing, so it is as good as a kill."""
        jobs = (self._committer.run, self._conductor.run, self._listen, self._keep_time)
        tasks = [asyncio.create_task(job()) for job in jobs]
        try:
            await asyncio.wait(tasks, return_when=asyncio.FIRST_EXCEPTION)
            with faults_of(self.history.path):
                next(task for task in tasks if task.done()).result()
        finally:
            for task in tasks:
                task.cancel()
            self.close()
            await asyncio.wait(tasks)

    def close(self) -> None:
        """Let go of the ledger. Only a station that was never run needs this."""
        self.ready = False
        self._opened.close()

    def status(self) -> Status:
        contacts = self._fleet.in_service(self._committer.now_s())
        shot = Snapshot(
            station=self._record,
            now_s=self._committer.now_s(),
            model=self._models.in_force,
            vehicles=[contact.record for contact in contacts],
            trips=[escort.trip for escort in self._dispatcher.escorts.values()],
            live=True,
            unheard={contact.id for contact in contacts if not contact.heard},
            link_trouble=self._link.trouble,
            ledger_trouble=self._committer.trouble,
            dropped_messages=self._link.dropped,
            next_round_s=self._conductor.next_round_s,
        )
        return status_of(self._ledger.db, shot)

    async def preview(self) -> Plan:
        """The plan that a round would start with now. It changes nothing."""
        return await self._conductor.preview()

    async def dispatch(self) -> int:
        """Start a round, and give its number."""
        if self._committer.trouble:
            raise RefusedError(f"the ledger can't be written: {self._committer.trouble}")
        number = self._conductor.begin().number
        await self._committer.attempted()
        return number

    async def round_ended(self, number: int) -> RoundView:
        """Wait until a round and its refit are over and committed."""
        await self._conductor.ended(number)
        return await asyncio.to_thread(self.history.round, number)

    async def pause(self, vehicle: str | None = None) -> OrderView:
        return await self._switch("pause", vehicle)

    async def resume(self, vehicle: str | None = None) -> OrderView:
        return await self._switch("resume", vehicle)

    async def stop(self, vehicle: str | None = None) -> OrderView:
        """Switch transmitters off until released. The order leaves before it is committed."""
        return await self._switch("stop", vehicle)

    async def release(self, vehicle: str | None = None) -> OrderView:
        return await self._switch("release", vehicle)

    async def cancel(self, vehicle: str | None = None) -> OrderView:
        """Abandon a vehicle's trip, or the whole round. Its devices get no follow-up."""
        self._check_known(vehicle)
        round_ = self._books.under_way
        if round_ is None or round_.record.state == "refitting":
            raise RefusedError("no round is under way")
        if vehicle is None:
            round_.record.cancelled = True
            self._effects.store(round_.record)
        elif vehicle not in self._dispatcher.escorts:
            raise RefusedError(f"{vehicle} has no trip")
        return await self._receipt(*self._dispatcher.cancel(vehicle))

    async def reload(self, site: Site | None = None) -> Reloaded:
        """Read the site file again, or take this site. After a bad edit the old one runs on."""
        async with self._reloading:
            site = site or await self._read_site()
        kept = {name: getattr(self.site, name) for name in _FIXED_WHILE_RUNNING}
        changed = [name for name, value in kept.items() if getattr(site, name) != value]
        site = replace(site, **kept)
        self._follow(site)
        self._conductor.follow(site)
        waiting = [f"the change to {name} takes effect at the next start" for name in changed]
        self._effects.note("reloaded", "; ".join(["the site has been reloaded", *waiting]))
        await self._committer.attempted()
        notes = (*site.notes, *waiting)
        return Reloaded(itineraries=len(site.itineraries), devices=len(site.devices), notes=notes)

    async def pin(self, model: int | PowerModel | None = None, hardware: str = "") -> ModelRecord:
        """Hold a model whatever fits say: one from the history, these constants, or the present."""
        if isinstance(model, PowerModel):
            return await self._settled(self._models.pin_constants(model, hardware))
        return await self._settled(self._models.pin(model))

    async def unpin(self) -> ModelRecord:
        return await self._settled(self._models.unpin())

    async def roll_back(self) -> ModelRecord:
        """Go back to the constants that were in force before these, and pin them."""
        return await self._settled(self._models.roll_back())

    def _restore(self, site: Site, seed: int, executor: Executor) -> None:
        db = self._ledger.db
        self._record = record = first(db, StationRecord) or StationRecord()
        record.starts += 1
        self._committer = Committer(self._ledger, record, self._link)
        self._effects = effects = self._committer.effects
        self._fleet = Fleet(record, select(db, VehicleRecord), effects)
        unfinished = "WHERE stage IN ('waiting', 'sent', 'received') ORDER BY order_number"
        steps, last_order = select(db, Step, unfinished), last_number(db, OrderRecord)
        self._orders = Orders(record, self._fleet, steps, last_order, effects)
        self._books = Books(db, effects)
        self._intake = Intake(db, self._books, effects)
        self._requests = Requests(db, effects)
        self._models = Models(db, record, effects)
        self._tracks = Tracks(effects)
        self._dispatcher = Dispatcher(self._fleet, self._orders, effects)
        effects.note("started", f"the station has started on {site.name}")
        self._follow(site)
        self._conductor = Conductor(
            site=site,
            seed=seed,
            ledger=self._ledger,
            committer=self._committer,
            books=self._books,
            requests=self._requests,
            models=self._models,
            dispatcher=self._dispatcher,
            executor=executor,
        )

    def _hung_s(self) -> float:
        return self.site.rounds.time_limit_s + _JOB_SLACK_S

    def _follow(self, site: Site) -> None:
        self._record.site, self._record.floor_w = site.name, site.floor_w
        self._dispatcher.patience_s = site.rounds.patience_s
        self._fleet.follow(site)
        self._requests.follow(site)
        self._models.follow(site)

    async def _listen(self) -> None:
        await self._committer.attempted()
        self.ready = True
        await self._link.run()

    async def _keep_time(self) -> None:
        while True:
            await asyncio.sleep(TICK_S)
            now_s = self._committer.now_s()
            if self._committer.idle:
                self._books.forget_earlier()
                self._intake.trim()
                self._models.trim()
            self._committer.tick()
            self._fleet.tick(now_s)
            self._orders.tick(now_s)
            if not self._committer.trouble:
                listening = self._link.connected and now_s - self._connected_s >= LISTEN_S
                self._dispatcher.tick(now_s, listening)
                self._conductor.tick(now_s, listening)

    def _on_connected(self) -> None:
        self._connected_s = self._committer.now_s()

    def _on_message(self, peer: str, message: Up) -> None:
        if isinstance(message, Heartbeat):
            self._on_heartbeat(peer, message, self._committer.now_s())
        elif isinstance(message, Answer):
            self._orders.on_answer(peer, message)
        elif isinstance(message, Refusal):
            self._dispatcher.on_refusal(peer, message)
        elif self._committer.trouble:
            return  # the sender keeps it and tries again, whereas our memory would fill up
        elif isinstance(message, Report):
            self._intake.on_report(peer, message)
            self._dispatcher.review(peer, self._committer.now_s())
        else:
            self._requests.on_request(peer, message)

    def _on_heartbeat(self, vehicle: str, beat: Heartbeat, now_s: float) -> None:
        contact = self._fleet.hear(vehicle, beat, now_s)
        if either := self._fleet.shared(vehicle, now_s) or contact:
            self._orders.on_heartbeat(either, beat, now_s)
        if contact:
            self._dispatcher.on_heartbeat(contact, beat, now_s)
            if round_ := self._books.under_way:
                self._tracks.on_heartbeat(round_.record.number, vehicle, beat, now_s)

    def _check_known(self, vehicle: str | None) -> None:
        if vehicle is not None and vehicle not in self._fleet.contacts:
            raise NotFoundError(f"vehicle {vehicle!r}", "is not listed, and has never been heard")

    async def _switch(self, action: Action, vehicle: str | None) -> OrderView:
        self._check_known(vehicle)
        return await self._receipt(*self._orders.switch(action, vehicle))

    async def _receipt(self, order: OrderRecord, steps: list[Step]) -> OrderView:
        await self._committer.attempted()
        return OrderView(order=order, steps=tuple(map(msgspec.structs.replace, steps)))

    async def _settled(self, model: ModelRecord) -> ModelRecord:
        await self._committer.attempted()
        return model

    async def _read_site(self) -> Site:
        if self._site_path is None:
            raise RefusedError("this station was not started from a site file")
        try:
            return await asyncio.to_thread(load_site, self._site_path)
        except InputError as error:
            self._effects.warn("bad_site", f"{error}. The old site runs on; mend it and reload")
            raise
