import asyncio
from dataclasses import replace

import pytest
from pytest import approx

from controller.messages.link import vehicle_link
from controller.messages.up import EnergyRequest
from controller.model.errors import InputError
from controller.model.site import Vehicle
from controller.simulation.radio import Weather
from controller.station.errors import RefusedError
from tests.station.rig import account, device, rounds, scenario, small_site, states, until


def stages(rig, view):
    return {step.vehicle: step.stage for step in rig.history.order(view.order.number).steps}


async def requester(rig):
    """Gives a function that asks for energy as any program might, and returns the reply."""
    replies, radio = asyncio.Queue(), await rig.network.add_radio()
    link = vehicle_link(radio.settings, "meter", replies.put_nowait, lambda: None)

    async def ask(name, device_id, energy_j):
        running = asyncio.create_task(link.run())
        await asyncio.sleep(1)
        link.send("meter", EnergyRequest(id=name, device=device_id, energy_j=energy_j))
        reply = await replies.get()
        running.cancel()
        await asyncio.wait([running])
        return reply

    return ask


@scenario
async def test_an_order_shows_which_vehicles_have_confirmed_it(rig):
    await rig.start(small_site(vehicles=tuple(map(Vehicle, "uvw"))))
    await rig.add_heard("v")
    away = await rig.add_heard("w")
    away.radio.cut()
    order = await rig.station.stop()
    await asyncio.sleep(1)
    assert stages(rig, order) == {"u": "waiting", "v": "done", "w": "sent"}
    assert {"stopped", "stop_unconfirmed", "never_heard"} <= rig.alarms()
    await rig.restart()
    away.radio.restore()
    await rig.add("u")
    await until(lambda: rig.history.order(order.order.number).finished)
    assert all(vehicle.stopped for vehicle in rig.vehicles)


@scenario
async def test_stop_all_holds_for_later_vehicles_and_across_restarts_until_released(rig):
    await (await rig.start(small_site())).stop()
    await (await rig.restart()).dispatch()
    vehicle = await rig.add("v")
    await asyncio.sleep(300)
    assert vehicle.stopped and not vehicle.offers
    vehicle.wipe()
    await until(lambda: vehicle.stopped, within_s=6)
    await rig.station.release()
    assert set(states(await rig.ended()).values()) == {"charged"}


@scenario
async def test_an_order_to_one_vehicle_leaves_the_others_alone(rig):
    station = await rig.start(small_site())
    one, other = await rig.add_heard("v"), await rig.add_heard("w")
    await station.pause("v")
    view = await rig.round()
    assert (one.commands, other.commands, view.trips[0].vehicle) == (["pause"], [], "w")
    with pytest.raises(InputError, match="never been heard"):
        await station.stop("x")


@scenario
async def test_a_stop_overtakes_waiting_orders_and_voids_a_waiting_release(rig):
    station = await rig.start(small_site())
    vehicle = await rig.add_heard("v")
    vehicle.radio.cut()
    orders = [await station.pause(), await station.release(), await station.stop()]
    vehicle.radio.restore()
    await until(lambda: len(vehicle.commands) == 2)
    await asyncio.sleep(1)
    assert vehicle.commands == ["stop", "pause"]
    assert [stages(rig, each)["v"] for each in orders] == ["done", "superseded", "done"]


@scenario
async def test_the_last_order_wins_over_a_bad_radio_and_through_reboots(rig):
    await rig.start(small_site())
    vehicle = await rig.add_heard("v")
    vehicle.radio.weather = Weather(loss=0.3, repeat=0.3, delay=0.5, delay_s=15.0)
    for number, action in enumerate(["stop", "pause", "release", "resume"] * 3 + ["pause"]):
        await getattr(rig.station, action)()
        await asyncio.sleep(1.7)
        if number % 5 == 4:
            vehicle.reboot()
            await rig.restart()
    await asyncio.sleep(90)
    assert (vehicle.paused, vehicle.stopped) == (True, False)
    assert all(order.finished for order in rig.history.orders())


@pytest.mark.parametrize("whom", ["v", None])
@scenario
async def test_what_the_operator_cancels_is_not_followed_up(rig, whom):
    station = await rig.start(small_site())
    vehicle = await rig.add_heard("v")
    with pytest.raises(RefusedError, match="no round"):
        await station.cancel(whom)
    await station.dispatch()
    await until(lambda: vehicle.transmissions)
    await station.cancel(whom)
    view = await rig.ended()
    assert [trip.state for trip in view.trips] == ["cancelled"]
    assert states(view) == {"a": "charged", "b": "short", "c": "short"}
    assert "cancelled" in account(view, "c").reason


@pytest.mark.parametrize("after_s", [0, 5])
@scenario
async def test_a_round_that_is_cancelled_before_any_trip_ends_at_once(rig, after_s):
    station = await rig.start(small_site())
    await asyncio.gather(station.dispatch(), asyncio.sleep(after_s))
    await station.cancel()
    view = await rig.ended(within_s=3)
    assert all(d.state == "unserved" and "cancelled" in d.reason for d in view.devices)


@scenario
async def test_a_shortfall_carries_over_up_to_a_limit(rig):
    devices = (device("a", 40, 2), device("far", 40, 50))
    await rig.start(small_site(devices=devices, rounds=rounds(carry_over=True)))
    vehicle = await rig.add("v")
    vehicle.outcomes["a"] = ["interrupted", "missed", "missed"]
    for _ in range(5):
        await rig.round()
    asked = {
        name: [d.demand_j for d in reversed(rig.history.device(name))] for name in ("a", "far")
    }
    assert asked["a"] == approx([100, 150, 100, 100, 100], rel=1e-3)
    assert asked["far"] == [100, 200, 300, 400, 400]


@scenario
async def test_a_device_with_a_drain_rate_asks_for_what_it_has_drained(rig):
    devices = (device("a", 40, 2, drain_w=0.1), device("b", 100, 2))
    await rig.start(small_site(devices=devices, rounds=rounds(interval_s=200)))
    await rig.add("v")
    first, second = await rig.ended(1), await rig.ended(2)
    assert [d.demand_j for d in first.devices] == [100, 100]
    assert [d.demand_j for d in second.devices] == approx([20, 100], rel=0.01)


@scenario
async def test_a_request_adds_to_the_next_round_once(rig):
    await rig.start(small_site())
    await rig.add("v")
    ask = await requester(rig)
    assert (await ask("r1", "a", 30)).accepted and (await ask("r2", "a", 5)).accepted
    await rig.restart()
    assert (await ask("r1", "a", 30)).accepted
    assert account(await rig.round(), "a").measured_j == approx(135, rel=1e-3)
    await rig.restart()
    assert (await ask("r1", "a", 30)).accepted
    assert account(await rig.round(), "a").demand_j == 100


@scenario
async def test_a_request_for_no_device_or_for_absurd_energy_is_refused(rig):
    await rig.start(small_site())
    ask = await requester(rig)
    assert "no such device" in (await ask("r1", "nonesuch", 1)).reason
    assert "1 MJ" in (await ask("r2", "a", 1e14)).reason


@scenario
async def test_a_reload_applies_to_the_next_round_and_leaves_running_trips_alone(rig):
    station = await rig.start(small_site())
    vehicle = await rig.add("v")
    await station.dispatch()
    await until(lambda: vehicle.schedule)
    edited = small_site(devices=(device("a", 40, 2, demand_j=50.0),))
    result = await station.reload(edited)
    assert result.notes == ("the change to broker takes effect at the next start",)
    assert set(states(await rig.ended()).values()) == {"charged"}
    assert [(d.device, d.demand_j) for d in (await rig.round()).devices] == [("a", 50)]


@scenario
async def test_a_bad_edit_leaves_the_old_site_running(rig, tmp_path):
    (path := tmp_path / "site.toml").write_text("[modle]\n")
    station = await rig.start(small_site(), site_path=path)
    await rig.add("v")
    with pytest.raises(InputError, match=r"site\.toml"):
        await station.reload()
    assert len((await rig.round()).devices) == 3 and "bad_site" in rig.alarms()


@scenario
async def test_a_vehicle_that_a_reload_lists_gets_the_waiting_trip(rig):
    station = await rig.start(small_site(vehicles=(Vehicle("v"),)))
    await rig.add_heard("w")
    await station.dispatch()
    await asyncio.sleep(20)
    await station.reload(replace(rig.site, vehicles=(Vehicle("w"),)))
    assert (await rig.ended()).trips[0].vehicle == "w"
