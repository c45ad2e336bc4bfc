"""How `status`, `explain` and `top` word the state of a site, a vehicle or a job."""

from collections.abc import Iterator

from dispatcher.service.client import Json
from dispatcher.times import span


def vehicle_condition(vehicle: Json) -> str:
    """The one word that matters most to a person."""
    if vehicle["status"] in ("lost", "awaited"):
        return str(vehicle["status"])
    if (vehicle.get("traffic") or {}).get("blocked"):
        return "blocked"
    return next(
        (flag for flag in ("stalled", "paused", "disabled") if vehicle.get(flag)), str(vehicle["status"])
    )


def vehicle_reason(vehicle: Json) -> str:
    """A wait for traffic says more than the reason for its assignment."""
    return str((vehicle.get("traffic") or {}).get("reason") or vehicle["reason"])


def traffic_notes(vehicle: str, traffic: Json) -> Iterator[str]:
    yield f"{vehicle} holds {', '.join(traffic['holds'])}"
    if traffic["reason"]:
        state = "is blocked, and has stood" if traffic["blocked"] else "has stood"
        yield f"{vehicle} {state} for {span(traffic['waiting_s'])}: {traffic['reason']}"


def job_condition(job: Json) -> str:
    return "held" if job["held"] else "stuck" if job.get("needs_person") else str(job["state"])


def site_notes(status: Json) -> Iterator[str]:
    """One sentence for each thing that restricts the whole site."""
    if status.get("paused"):
        yield "The fleet is paused."
    for closure in status.get("closures", ()):
        subject = (
            "The edge between {} and {}".format(*closure["edge"]) if closure["edge"] else closure["place"]
        )
        until = f" until {closure['until'][:19]}Z" if closure["until"] else ""
        by = f" by {closure['by']}" if closure["by"] else ""
        reason = f": {closure['reason']}" if closure["reason"] else ""
        yield f"{subject} was closed{by}{until}{reason}."
    for charger in status.get("failed_chargers", ()):
        yield f"The charger {charger} has failed to charge a vehicle."
