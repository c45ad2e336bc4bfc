"""Hands a command to the code that obeys it, and answers it."""

from dispatcher.core.commands import jobs, site, vehicles
from dispatcher.core.fleet import Fleet
from dispatcher.core.model import events
from dispatcher.errors import InputError


def obey(fleet: Fleet, command: events.Command) -> None:
    """Each handler returns what it did, or raises InputError before it has changed anything."""
    job = vehicle = None
    try:
        match command:
            case events.JobUpdated():
                job, done = command.spec.id, jobs.update(fleet, command)
            case events.CancelRequested():
                job, done = command.job, jobs.cancel(fleet, command)
            case events.JobResolved():
                job, done = command.job, jobs.resolve(fleet, command)
            case events.VehicleCommanded():
                vehicle, done = command.vehicle, vehicles.obey(fleet, command)
            case events.SiteCommanded():
                done = site.obey(fleet, command)
    except InputError as refusal:
        fleet.complain(str(refusal))
    else:
        text = f"{done}: {command.reason}" if command.reason else done
        fleet.notice("command_obeyed", text, job, vehicle, command.by)
