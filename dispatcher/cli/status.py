from dispatcher.cli.conditions import job_condition, site_notes, vehicle_condition, vehicle_reason
from dispatcher.cli.connection import Connection, JournalFlag, with_site_argument
from dispatcher.cli.listing import print_listing, print_wrapped
from dispatcher.cli.output import JsonFlag, print_json
from dispatcher.service.inquiry import ask_daemon, ask_journal
from dispatcher.times import span


@with_site_argument
def command(
    connection: Connection,
    data_dir: JournalFlag = None,
    as_json: JsonFlag = False,
) -> None:
    """Show the vehicles and the open jobs, each with its reason.

    Example: dispatcher status --broker mqtt://localhost --site yard
    """
    status = (
        ask_journal(data_dir, None)
        if data_dir
        else ask_daemon(connection.settings, None, connection.timeout_s)
    )
    if as_json:
        print_json(status)
        return
    for note in site_notes(status):
        print_wrapped(note)
    vehicles = [
        (v["id"], vehicle_condition(v), v["node"], v["job"], _percent(v["battery_pct"]), vehicle_reason(v))
        for v in status["vehicles"]
    ]
    print(f"{len(vehicles)} vehicles")
    print_listing(("id", "status", "node", "job", "battery", "reason"), vehicles)
    jobs = [
        (j["id"], job_condition(j), j["pickup"], j["dropoff"], j["vehicle"], span(j["wait_s"]), j["reason"])
        for j in status["jobs"]
    ]
    print(f"\n{len(jobs)} jobs")
    print_listing(("id", "state", "pickup", "dropoff", "vehicle", "waited", "reason"), jobs)


def _percent(level: float | None) -> str | None:
    return None if level is None else f"{level:.0f}%"
