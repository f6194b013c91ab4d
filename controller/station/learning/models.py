"""Which model is in force: the site file's, then whichever predicts better or is pinned."""

import math
import sqlite3
import time
from typing import Literal

from controller.calibration import Review
from controller.model.errors import InputError
from controller.model.power import PowerModel
from controller.model.site import Site
from controller.station.errors import NotFoundError, RefusedError
from controller.station.records import ModelRecord, StationRecord
from controller.station.storage.effects import Effects
from controller.station.storage.rows import first, last_number

_Constants = dict[str, PowerModel]


class Models:
    def __init__(self, db: sqlite3.Connection, station: StationRecord, effects: Effects) -> None:
        self._db = db
        self._station = station
        self._effects = effects
        self._last_number = last_number(db, ModelRecord)
        self._at_hand: dict[int, ModelRecord] = {}
        written = first(db, ModelRecord, "WHERE source = 'site' ORDER BY number DESC")
        self._written = written.constants if written else None

    @property
    def in_force(self) -> ModelRecord:
        return self._numbered(self._station.model)

    def follow(self, site: Site) -> None:
        """Constants that have been edited in the site file replace those that were learned."""
        written = {**site.hardware, "": site.model}
        if written == self._written:
            return
        self._written = written
        self._offer(self._make("site", written, "from the site file"))

    def take_review(self, review: Review, round_number: int, last_charge: int) -> None:
        old = self.in_force
        verdicts = review.verdicts.items()
        fits = {name: verdict.fit for name, verdict in verdicts if verdict.fit}
        better = {name: fit.model for name, fit in fits.items() if review.verdicts[name].adopt}
        reason = "; ".join(f"{name}: {v.reason}" if name else v.reason for name, v in verdicts)
        model = self._make("fit", old.constants | better, reason)
        model.round, model.last_charge, model.adopted = round_number, last_charge, bool(better)
        model.fits = old.fits | fits
        model.weak_devices, model.weak_transmitters = review.weak_devices, review.weak_transmitters
        self._offer(model)

    def pin(self, number: int | None) -> ModelRecord:
        """Keep a model in force, whatever later fits say. None pins the one that is."""
        return self._enforce(self.in_force if number is None else self._numbered(number), True)

    def pin_constants(self, constants: PowerModel, hardware: str) -> ModelRecord:
        old = self.in_force
        if hardware not in old.constants:
            raise InputError("hardware", f"the site has no class called {hardware!r}")
        if not (0 < constants.a < math.inf and 0 < constants.b < math.inf):
            raise InputError("a and b", "must both be finite and above 0")
        model = self._make("operator", old.constants | {hardware: constants}, "set by the operator")
        return self._enforce(model, pinned=True)

    def unpin(self) -> ModelRecord:
        return self._enforce(self.in_force, pinned=False)

    def roll_back(self) -> ModelRecord:
        """Pin the constants that these replaced. Unpinned, the next fit would undo it."""
        model = now = self.in_force
        while model.constants == now.constants:
            if model.parent is None:
                raise RefusedError("there is no earlier model to go back to")
            model = self._numbered(model.parent)
        return self._enforce(model, pinned=True)

    def trim(self) -> None:
        """Call only while the ledger is up to date."""
        self._at_hand = {self._station.model: self.in_force}

    def _numbered(self, number: int) -> ModelRecord:
        if not 0 < number <= self._last_number:
            raise NotFoundError(f"model {number}", f"the models are 1 to {self._last_number}")
        if number not in self._at_hand:
            stored = first(self._db, ModelRecord, "WHERE number = ?", number)
            assert stored is not None
            self._at_hand[number] = stored
        return self._at_hand[number]

    def _make(
        self, source: Literal["site", "fit", "operator"], constants: _Constants, reason: str
    ) -> ModelRecord:
        self._last_number += 1
        model = self._at_hand[self._last_number] = ModelRecord(
            number=self._last_number,
            parent=self._station.model or None,
            source=source,
            made_s=self._effects.now_s(),
            made_unix_s=time.time(),
            reason=reason,
            constants=constants,
        )
        self._effects.store(model)
        return model

    def _offer(self, model: ModelRecord) -> None:
        if self._station.pinned:
            model.adopted = False
            model.reason += f"; not used, as model {self._station.model} is pinned"
            self._effects.note("model", f"model {model.number}: {model.reason}")
        else:
            self._enforce(model, pinned=False)

    def _enforce(self, model: ModelRecord, pinned: bool) -> ModelRecord:
        self._station.model, self._station.pinned = model.number, pinned
        self._effects.store(self._station)
        how, law = "pinned" if pinned else "in force", model.constants[""]
        text = f"model {model.number} is {how}: a = {law.a:.4g}, b = {law.b:.4g} ({model.reason})"
        self._effects.note("model", text)
        return model
