"""Commands about the whole site: closures, a pause of the fleet, and a reload of its files."""

from dispatcher.core import closures
from dispatcher.core.commands.vehicles import set_pause
from dispatcher.core.commands.wording import signed
from dispatcher.core.fleet import Fleet
from dispatcher.core.model.events import SiteCommanded
from dispatcher.core.model.state import Closure
from dispatcher.errors import InputError
from dispatcher.layout.model import Layout


def obey(fleet: Fleet, command: SiteCommanded) -> str:
    subjects = (command.edge is not None) + (command.place is not None)
    if subjects != (command.action in ("close", "open")):
        raise InputError("close and open need either an edge or a place, and no other action takes one")
    if command.duration_s is not None and command.action != "close":
        raise InputError("duration_s: it goes only with the action close")
    until_s = None if command.duration_s is None else fleet.now_s + command.duration_s
    closure = Closure(command.edge, command.place, fleet.now_s, until_s, command.by, command.reason)
    match command.action:
        case "close":
            closures.close(fleet, closure)
            return f"close {closure.subject}"
        case "open":
            return _open(fleet, closure)
        case "pause" | "resume":
            _set_pause(fleet, command)
            return f"{command.action} the fleet"
        case "reload":
            # The caller has loaded the new files into the engine.
            closures.adopt_layout(fleet)
            return "reload the layout and the fleet"


def _open(fleet: Fleet, closure: Closure) -> str:
    """A station and its node are closed apart, so the answer names what still bars the way."""
    was_closed = closure.place in fleet.site.failed_chargers or any(
        each.key == closure.key for each in fleet.site.closures
    )
    others = [each for each in fleet.site.closures if each.key != closure.key]
    other = next((each for each in others if _overlaps(fleet.layout, closure, each)), None)
    if other and not was_closed:
        raise InputError(f"{closure.subject} has no closure of its own; {other.subject} is what is closed")
    closures.reopen(fleet, closure)
    return f"open {closure.subject}" + (f", while {other.subject} stays closed" if other else "")


def _overlaps(layout: Layout, opened: Closure, other: Closure) -> bool:
    if other.place is None:
        return False
    if opened.edge:
        return other.place in opened.edge
    station, other_station = layout.stations.get(opened.place or ""), layout.stations.get(other.place)
    return bool(
        (station and other.place in station.nodes) or (other_station and opened.place in other_station.nodes)
    )


def _set_pause(fleet: Fleet, command: SiteCommanded) -> None:
    """A vehicle that was paused by itself stays so when the fleet resumes."""
    fleet.site.paused = is_paused = command.action == "pause"
    reason = signed(f"the fleet was {command.action}d", command)
    for name in sorted(fleet.vehicles):
        if fleet.vehicles[name].pause != "vehicle":
            set_pause(fleet, fleet.vehicles[name], "fleet" if is_paused else None, reason)
    fleet.want_epoch("command")
