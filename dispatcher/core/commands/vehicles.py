"""Commands about one vehicle."""

from dispatcher.core import routing
from dispatcher.core.commands.wording import signed
from dispatcher.core.fleet import Fleet
from dispatcher.core.jobs import lifecycle
from dispatcher.core.model.decisions import Assignment
from dispatcher.core.model.events import VehicleCommanded
from dispatcher.core.model.state import Pause, Vehicle
from dispatcher.core.vehicles import stalls
from dispatcher.errors import InputError, did_you_mean, quoted


def obey(fleet: Fleet, command: VehicleCommanded) -> str:
    vehicle = fleet.vehicles.get(command.vehicle)
    if vehicle is None and command.vehicle in fleet.listed:
        cause = "is in the fleet file, but takes commands only once it has joined with a report"
        raise InputError(f"{quoted(command.vehicle)} {cause}")
    if vehicle is None:
        hint = did_you_mean(command.vehicle, fleet.vehicles)
        raise InputError(f"there is no vehicle {quoted(command.vehicle)}{hint}")
    if (command.place is None) == (command.action == "send"):
        raise InputError("place: the action send needs one, and no other action takes one")
    match command.action:
        case "disable":
            _disable(fleet, vehicle, signed("disabled", command))
        case "enable":
            _enable(fleet, vehicle, signed("enabled", command))
        case "pause":
            _give_up_job(fleet, vehicle, signed(f"{vehicle.id} was paused", command))
            set_pause(fleet, vehicle, "vehicle", signed("paused", command))
        case "resume":
            _resume(fleet, vehicle, signed("resumed", command))
        case "send":
            _send(fleet, vehicle, command.place or "", command)
        case "charge":
            _charge(fleet, vehicle, command)
        case "remove":
            _remove(fleet, vehicle, command)
    if command.action in ("enable", "send", "charge"):
        stalls.end(fleet, vehicle, signed(f"{vehicle.id} was given another try", command))
    fleet.want_epoch("command")
    return f"{command.action} the vehicle" + (f" to {quoted(command.place)}" if command.place else "")


def set_pause(fleet: Fleet, vehicle: Vehicle, pause: Pause | None, reason: str) -> None:
    was_paused, vehicle.pause = vehicle.pause is not None, pause
    if was_paused != (pause is not None):
        vehicle.offered_s = fleet.now_s
        if job := fleet.job_of(vehicle):
            job.disturbed = True
        routing.repeat(fleet, vehicle, reason)


def _give_up_job(fleet: Fleet, vehicle: Vehicle, reason: str) -> None:
    if job := fleet.job_of(vehicle):
        lifecycle.withdraw(fleet, job, reason)


def _disable(fleet: Fleet, vehicle: Vehicle, reason: str) -> None:
    vehicle.disabled = True
    has_orders = vehicle.destination is not None or vehicle.charge_to_pct is not None
    if vehicle.park is not None and vehicle.status == "moving" and not has_orders:
        fleet.recall(vehicle, reason)


def _enable(fleet: Fleet, vehicle: Vehicle, reason: str) -> None:
    """Whatever kept it from work by a person's word, or for a fault that is over, ends."""
    if vehicle.destination is not None and vehicle.park == vehicle.destination:
        fleet.recall(vehicle, reason)
    vehicle.disabled, vehicle.destination, vehicle.rest_until_s = False, None, None
    _end_charging(fleet, vehicle)


def _end_charging(fleet: Fleet, vehicle: Vehicle) -> None:
    if vehicle.charge_to_pct is not None:
        level_pct = vehicle.battery_pct
        vehicle.charge_to_pct = None
        vehicle.needs_charge = level_pct is not None and level_pct <= fleet.settings.battery.low_pct


def _resume(fleet: Fleet, vehicle: Vehicle, reason: str) -> None:
    if vehicle.pause == "fleet":
        raise InputError(f"the whole fleet is paused, so resume the site instead of {quoted(vehicle.id)}")
    set_pause(fleet, vehicle, "fleet" if fleet.site.paused else None, reason)


def _send(fleet: Fleet, vehicle: Vehicle, place: str, command: VehicleCommanded) -> None:
    if fleet.layout.target(place) is None:
        hint = did_you_mean(place, fleet.layout.stations)
        raise InputError(f"the layout has no place {quoted(place)}{hint}")
    if vehicle.node is None:
        raise InputError(f"the position of {quoted(vehicle.id)} is unknown or off the map")
    if routing.route_to(fleet, vehicle, place) is None:
        raise InputError(f"{quoted(vehicle.id)} has no open way to {quoted(place)}")
    vehicle.destination = place
    _end_charging(fleet, vehicle)
    _give_up_job(fleet, vehicle, signed(f"{vehicle.id} was sent to {place}", command))
    if vehicle.job is None:
        routing.send_to_destination(fleet, vehicle, signed("sent", command))


def _charge(fleet: Fleet, vehicle: Vehicle, command: VehicleCommanded) -> None:
    if not fleet.layout.stations_of("charger"):
        raise InputError("the layout has no charger")
    resume_pct = fleet.settings.battery.resume_pct
    vehicle.charge_to_pct = resume_pct if (vehicle.battery_pct or 0) < resume_pct else 100.0
    vehicle.needs_charge, vehicle.destination = True, None
    _give_up_job(fleet, vehicle, signed(f"{vehicle.id} was sent to charge", command))


def _remove(fleet: Fleet, vehicle: Vehicle, command: VehicleCommanded) -> None:
    job = fleet.job_of(vehicle)
    if job is not None and job.is_bound:
        hint = "requeue it, fail it or mark it as done first"
        raise InputError(f"{quoted(vehicle.id)} may have the load of job {quoted(job.spec.id)}; {hint}")
    _give_up_job(fleet, vehicle, signed(f"{vehicle.id} was removed", command))
    fleet.instruct(vehicle, Assignment(vehicle.id, 0, signed("removed", command), removed=True))
    fleet.remove_vehicle(vehicle)
