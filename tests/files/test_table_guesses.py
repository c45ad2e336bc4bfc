"""Whatever a reader guesses or leaves out, the user is told what follows and how to settle it."""

import gc
import re
import shlex
import tracemalloc

import pytest
from openpyxl import Workbook

from dispatcher.core.model.specs import JobSpec
from dispatcher.errors import InputError
from dispatcher.files.fleet import read_fleet
from dispatcher.files.flows import read_flows
from dispatcher.files.job_log import read_job_log, read_new_jobs
from dispatcher.files.job_times import read_time_flags
from dispatcher.files.stops import read_stops
from dispatcher.files.tables import cells, memory
from dispatcher.files.tables.options import DETECT, options_from_flags
from dispatcher.layout.model import Layout, Node
from dispatcher.times import from_iso, to_iso

SITE = Layout([Node(name, 0, 0) for name in ("A", "B", "Süd")], [])
READERS = {
    "jobs": lambda path, options=DETECT: read_job_log(path, SITE, options),
    "new jobs": lambda path, options=DETECT: read_new_jobs(path, options, 2e9, "job"),
    "fleet": lambda path, options=DETECT: read_fleet(path, SITE, options),
    "flows": lambda path, options=DETECT: read_flows(path, SITE, options),
    "stops": read_stops,
}


def flags(*columns, **others):
    return options_from_flags(columns, others)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Warehouse Task;Creation Date;Creation Time;Source Storage Bin;Destination Bin", "7;D;T;A;B"),
        (
            "Warehouse Task;Created On;Created At;Source Storage Type;Source Bin;Dest.Storage Bin",
            "7;D;T;01;A;B",
        ),
        ("Transfer Order Number;Creation Date;Creation time;Source Storage Bin;Dest. Bin", "7;D;T;A;B"),
        ("TANUM;BDATU;BZEIT;VLTYP;VLPLA;NLTYP;NLPLA", "7;20260314;080000;001;A;002;B"),
        ("Lageraufgabe;Erstellt am;Erstellt um;Vonlagerplatz;Nachlagerplatz", "7;D;T;A;B"),
        ("TASK_ID;CREATE_DATE_TIME;PULL_LOCN_ID;DEST_LOCN_ID", "7;D T;A;B"),
        ("id;from_time;from_locn;to_time;to_locn", "7;D T;A;D 09:00;B"),
        ("id;trndte;frstol;tostol", "7;D T;A;B"),
        ("TaskDetailKey;AddDate;FromLoc;ToLoc", "7;D T;A;B"),
        ("TASK_ID;CREATION_DATE;FROM_LOCATOR;TRANSFER_TO_LOCATION", "7;D T;A;B"),
        ("No.;Created date and time;From Zone Code;From Bin Code;To Zone Code;To Bin Code", "7;D T;Z;A;Z;B"),
    ],
)
def test_the_headers_of_warehouse_systems_need_no_flag(saved, notices, header, row):
    row = row.replace("D", "14.03.2026").replace("T", "08:00:00")
    (job,) = read_job_log(saved(f"{header}\n{row}\n"), SITE)
    assert (to_iso(job.time_s), job.spec) == ("2026-03-14T08:00:00Z", JobSpec("7", "A", "B"))


@pytest.mark.parametrize(
    ("kind", "table", "consequence", "flag"),
    [
        ("jobs", "time,pickup,user,Wohin\n0,A,kim,B", "work on the spot", "dropoff=Wohin"),
        ("new jobs", "pickup,Final place\nA,B", "work on the spot", "dropoff=Final place"),
        (
            "jobs",
            "time,from,to,LPN_WGT_KG\n0,A,B,900",
            "any vehicle may take any load",
            "weight_kg=LPN_WGT_KG",
        ),
        ("jobs", "time,from,to,Last (t)\n0,A,B,5", "may take any load", "weight_kg=Last (t)"),
        ("jobs", "time,from,to,Stop 1\n0,A,B,Süd", "straight to its dropoff", "via=Stop 1"),
        ("jobs", "time,from,to,Need by\n0,A,B,900", "none counts as late", "due=Need by"),
        ("jobs", "Ship date,time,from,to\n2026-03-02,08:00,A,B", "all on one day", "date=Ship date"),
        ("jobs", "time,from,to,Vehicle\n0,A,B,F2", "pins 1 of 1 jobs", "vehicle=Vehicle"),
        ("jobs", "time,from,to,Duration (s)\n0,A,B,130", "drive counts twice", "handling_s=Duration (s)"),
        ("jobs", "time,from,to,Net weight kg\n0,A,B,130", "cannot lift", "weight_kg=Net weight kg"),
        ("jobs", "Start time,from,to\n0,A,B", "real waits are missing", "time=Start time"),
        ("fleet", "id,node,SWL kg\nF,A,900", "only jobs without a weight", "capacity_kg=SWL kg"),
        ("fleet", "id,node,Max speed km/h\nF,A,9", "estimated too short", "speed_mps=Max speed km/h"),
        ("flows", "from,to,Qty\nA,B,90", "counts as one trip", "trips=Qty"),
        ("stops", "id,x,y,TOTAL_WEIGHT_KG\n1,0,0,80", "--capacity must be in", "demand=TOTAL_WEIGHT_KG"),
        ("stops", "id,x,y,Kisten\n1,0,0,80", "one tour may serve them all", "demand=Kisten"),
    ],
)
def test_a_doubt_says_what_follows_and_its_flag_settles_it(saved, notices, kind, table, consequence, flag):
    READERS[kind](path := saved(table))
    (message,) = [each for each in notices if consequence in each]
    assert f"--column {shlex.quote(flag)}" in message
    notices.clear()
    READERS[kind](path, flags(flag))
    assert all("columns not read" in each for each in notices)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("time,from,to,Status\n0,A,B,Done\n1,A,B,Cancelled", "rows with 'Cancelled' count like all others"),
        ("date,from,to\n2026-03-02,A,B\n2026-03-03,A,B", "come at midnight"),
        ("time,from,weight_kg\n0,A,\n1,A,#N/A", "line 3: the weight '#N/A' counts as none"),
        ("time,from,to\n0,A,\n1,A,#N/A", "line 3: #N/A in the column 'to' .* work on the spot"),
        ("time,from,to,Cancelled\n0,A,B,no\n1,A,B,X", "rows with 'X' count like all others"),
        ("time,from,to,Pallets\n0,A,B,3", "each row is one trip"),
        ("time,from,to\n0845,A,B\n1000,A,B", "'0845' are read as seconds"),
        ("time,from,to\n0.3541667,A,B\n0.375,A,B", "read as seconds.*--time-unit excel"),
        (
            "time,from\n2026-03-02 08:00,A\n2025-03-02 08:01,A\n2026-03-02 08:02,A",
            "line 3: '2025-03-02 08:01' lies 365 days from the other jobs",
        ),
        (
            "time,from,not_before\n2026-03-02 08:00,A,09:00\n2026-03-02 08:00,A,2027-03-02 08:00",
            "line 3: not_before '2027-03-02 08:00' lies 365 days after the request.* held back all that time",
        ),
        ("time,from,not_before\n2026-03-02 08:00,A,2025-03-02 08:00", "365 days before .* not held back"),
        ("time,from,due\n2026-03-02 08:00,A,2027-03-02 08:00", "365 days after .* never urgent"),
        ("time,from,due\n2026-03-02 08:00,A,2025-03-02 08:00", "365 days before .* late from the start"),
        ("time,from,,to\n0,A,x,B", "column 3 is not read"),
        ("id,time,from,after\nJ,0,A,K", "jobs that the table lacks.*'K'"),
    ],
)
def test_other_things_that_change_a_replay_are_told(saved, notices, table, message):
    read_job_log(saved(table), SITE)
    assert re.search(message, notices[-1])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("id,capacity_kg,Active\nF,900,yes\nG,900,No", "rows with 'No' count like all others"),
        ("id,capacity_kg,Status\nF,900,In repair", "rows with 'In repair' count like all others"),
        ("id,capacity_kg,speed_mps\nF,900,#N/A", "#N/A in the column 'speed_mps'"),
        ("id,capacity_kg,Count\nF,900,4", "each row is one vehicle"),
        ("id,capacity_kg,v (m/s)\nF,900,2", "every vehicle has the speed of the settings"),
    ],
)
def test_other_things_that_change_a_fleet_are_told(saved, notices, table, message):
    read_fleet(saved(table.replace("id,", "id,node,").replace(",900", ",A,900")), SITE)
    assert message in notices[-1]


def test_columns_that_change_nothing_get_only_the_routine_warning(saved, notices):
    read_job_log(saved("time,pickup,Customer,Status,Confirmed on\n0,A,ACME,done,2026-03-02"), SITE)
    assert ["columns not read" in each for each in notices] == [True]


def test_priorities_that_may_count_down_can_be_reversed(saved, notices):
    path = saved("time,pickup,priority\n0,A,1\n1,A,9\n2,A,\n3,A,urgent\n")
    read_job_log(path, SITE)
    assert "--most-urgent lowest" in notices.pop()
    jobs = read_job_log(path, SITE, flags(most_urgent="lowest"))
    assert ([job.spec.priority for job in jobs], notices) == ([-1, -9, -9, 2], [])


def test_a_weights_unknown_unit_is_not_replaced_by_the_flags(saved):
    path = saved("time,pickup,Gross Weight,Weight Unit\n0,A,2,TO\n1,A,2,ZTR\n")
    with pytest.raises(InputError, match=r"line 3.*known unit"):
        read_job_log(path, SITE, flags(weight_unit="kg"))


def test_repeated_ids_replay_as_jobs_of_their_own_but_are_not_submitted(saved, notices):
    path = saved("id,time,pickup\nP1,0,A\nP1,1,B\nP1~2,2,A\nP1,3,A\n")
    assert [job.spec.id for job in read_job_log(path, SITE)] == ["P1", "P1~3", "P1~2", "P1~4"]
    assert "ids repeat in 2 of 4 rows" in notices[0]
    with pytest.raises(InputError, match=r"line 3.*also on line 2; --column jobs:id="):
        READERS["new jobs"](path)


@pytest.mark.parametrize("column", ["id=", "jobs:id="])
def test_a_flag_can_name_its_table(saved, notices, column):
    jobs = saved("id,time,pickup,weight\nP1,0,A,500\n", name="jobs.csv")
    fleet = saved("id,node,capacity\nF1,A,2\n", name="fleet.csv")
    options = flags(column, weight_unit=["kg", "fleet:t"])
    assert read_job_log(jobs, SITE, options)[0].spec == JobSpec("job-1", "A", weight_kg=500)
    assert [(each.id, each.capacity_kg) for each in read_fleet(fleet, SITE, options)] == [("F1", 2000)]
    options.refuse_unused()
    assert [each for each in notices if "columns not read" not in each] == []


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (flags(length_unit="mm"), "--length-unit: .*A layout is in the unit"),
        (flags(decimal="stops:comma"), "--decimal stops:: applies only to a table of stops"),
        (flags(timezone="fleet:UTC"), "does not apply to a fleet"),
    ],
)
def test_a_flag_that_would_mislead_is_refused(saved, options, message):
    read_fleet(saved("id,node\nF1,A\n"), SITE, options)
    with pytest.raises(InputError, match=message):
        options.refuse_unused()


@pytest.mark.parametrize(
    "options", [flags(timezone="Asia/Seoul"), flags("pickup=From"), flags(skip_unknown_places=True)]
)
def test_a_flag_for_no_table_that_is_read_is_told(saved, notices, options):
    read_fleet(saved("id,node\nF1,A\n"), SITE, options)
    options.refuse_unused()
    assert ["has no effect: it applies only to a job log" in each for each in notices] == [True]


def test_a_flag_that_the_table_overrules_is_told(saved, notices):
    options = flags(weight_unit="t", timezone="Asia/Seoul", sheet="March")
    read_job_log(saved("time,pickup,weight_kg\n2026-03-02T08:00:00Z,A,5\n"), SITE, options)
    options.refuse_unused()
    assert [each.partition(" has no effect")[0] for each in notices] == [
        "--sheet",
        "--timezone",
        "--weight-unit",
    ]


def test_all_unknown_places_are_listed_and_can_be_skipped(saved, notices):
    path = saved("time,from,via,to\n0,A,,187\n1,188,,B\n2,A,B|189,187\n3,a,,b\n")
    listing = re.escape("'187' (line 2), '188' (line 3), '189' (line 4)")
    with pytest.raises(InputError, match=f"3 of 4 rows: {listing}.*--skip-unknown-places"):
        read_job_log(path, SITE)
    (job,) = read_job_log(path, SITE, flags(skip_unknown_places=True))
    assert (job.time_s, job.spec) == (3, JobSpec("job-4", "A", "B"))
    assert re.search(f"3 of 4 rows are left out.*{listing}", notices[0])
    matrix = saved(",A,B,Z\nA,0,3,1\nY,2,0,0\n")
    assert read_flows(matrix, SITE, flags(skip_unknown_places=True)) == {("A", "B"): 3}
    with pytest.raises(InputError, match=r"'Y' \(line 2\), 'Z' \(line 3\)$"):
        read_fleet(saved("id,node\nF,Y\nG,Z\n"), SITE, flags(skip_unknown_places=True))


@pytest.mark.parametrize("layout", [None, SITE])
@pytest.mark.parametrize("place", ["Süd", "Łódź", "조립공장", "Склад"])
@pytest.mark.parametrize("stray", [b"\xe9", b"\x81", b"\xa0"])
def test_a_stray_byte_in_utf8_is_named_by_its_line(saved, layout, place, stray):
    data = f"time,pickup,note\n0,{place},\n".encode() + b"1,A,caf" + stray + b"\n"
    with pytest.raises(InputError, match="line 3: is not UTF-8"):
        read_job_log(saved(data), layout)


def test_a_guessed_code_page_names_the_line_that_it_shows(saved, notices):
    read_job_log(saved("time,pickup\n0,A\n1,Café\n", "cp1252"), None)
    assert "'Café' on line 3" in notices[0]


def test_a_log_whose_times_are_all_zero_has_times(saved, notices):
    read_job_log(saved("time,pickup\n0,A\n0,B\n"), SITE, time_required=False)
    assert notices == []
    read_job_log(saved("pickup\nA\n"), SITE, time_required=False)
    assert "has no times" in notices[0]


@pytest.mark.parametrize(
    ("text", "zone", "expected", "warning"),
    [
        ("2030-01-01 14:00", "Asia/Seoul", "2030-01-01T05:00:00Z", "1,400 days after the request"),
        ("2026-04-01 14:00", "Asia/Seoul", "2026-04-01T05:00:00Z", None),
        ("2026-04-01T14:00+01:00", None, "2026-04-01T13:00:00Z", None),
        ("2026-04-01T14", None, "2026-04-01T14:00:00Z", "read as UTC"),
        ("14:00", "Asia/Seoul", "2026-03-03T05:00:00Z", "today's, 2026-03-03"),
        ("10min", None, "2026-03-02T20:10:00Z", "from now"),
    ],
)
def test_a_new_jobs_time_is_the_same_in_a_flag_and_in_a_table(saved, notices, text, zone, expected, warning):
    options, now_s = flags(timezone=zone), from_iso("2026-03-02T20:00Z")
    assert read_time_flags({"not_before": text}, options, now_s) == {"not_before": from_iso(expected)}
    (job,) = read_new_jobs(saved(f"pickup,not_before\nA,{text}\n"), options, now_s, "job")
    assert job.not_before == from_iso(expected)
    assert [warning in each for each in notices] == [True, True] * bool(warning)


def test_the_fields_for_people_predecessors_and_single_stops_are_read(saved):
    path = saved(
        "id;time;pickup;Description;Description;Requested by;after;pickup_parameters;dropoff_parameters\n"
        'J;0;A;;;;;;\nK;1;A;Coil 7;other;Kim;J;{"height": 4.8};{"height": 0}\n'
    )
    assert read_job_log(path, SITE)[1].spec == JobSpec(
        "K", "A", description="Coil 7", requester="Kim", after=("J",),
        pickup_parameters={"height": 4.8}, dropoff_parameters={"height": 0},
    )  # fmt: skip
    assert read_fleet(saved("id,node,Diameter (mm)\nF,A,1500\n"), SITE)[0].diameter_m == 1.5


def long_log(rows):
    lines = (f"J{n:07},{to_iso(1.7e9 + n)},A,B,{n % 900},{n % 300},remark {n}\n" for n in range(rows))
    return "id,time,pickup,dropoff,weight_kg,handling_s,note\n" + "".join(lines)


def test_a_long_table_keeps_to_the_stated_memory_or_is_refused_at_once(saved, notices, monkeypatch):
    monkeypatch.setattr(cells, "_ROWS_AT_ONCE", 100)
    peaks, stated = [], []
    for rows in (1000, 1000, 4000):  # the first fills the caches
        path = saved(text := long_log(rows))
        gc.collect()  # empties Python's free lists, whose objects tracemalloc would not see
        tracemalloc.start()
        try:
            read_job_log(path, SITE)
            peaks.append(tracemalloc.get_traced_memory()[1])
        finally:
            tracemalloc.stop()
        stated.append(memory.bytes_needed(rows, len(text)))
    assert peaks[2] - peaks[1] < stated[2] - stated[1]
    monkeypatch.setattr(memory, "free_bytes", lambda: 30e6)
    with pytest.raises(InputError, match=r"100,001 lines need about \d+ MB of memory, and only 30 MB"):
        read_job_log(saved("time,pickup\n" + "0,A\n" * 100_000), SITE)


def test_rows_that_a_filter_hides_are_read_and_told_of(tmp_path, notices):
    workbook = Workbook()
    for row in (["time", "pickup", "dropoff"], [0, "A", "B"], [5, "B", "A"]):
        workbook.active.append(row)
    workbook.active.row_dimensions[3].hidden = True
    workbook.save(tmp_path / "jobs.xlsx")
    assert len(read_job_log(tmp_path / "jobs.xlsx", SITE)) == 2
    [told] = notices
    assert "hidden or filtered out count like all others: 1, from line 3" in told


def test_the_times_of_stops_are_told_to_have_no_effect(saved, notices):
    read_stops(saved("id,x,y,demand,Service time (min),Window start\n1,0,0,4,5,08:00"))
    assert "adds only --allowance" in notices[-2] and "at any time" in notices[-1]


def test_an_sap_export_that_went_through_a_spreadsheet_keeps_its_times(saved):
    table = "BDATU;BZEIT;VLPLA;due\n20260314;512;A;00.00.0000\n20260314;83000;A;31.12.9999\n"
    assert [(to_iso(job.time_s), job.spec.due) for job in read_job_log(saved(table), SITE)] == [
        ("2026-03-14T00:05:12Z", None),
        ("2026-03-14T08:30:00Z", None),
    ]
