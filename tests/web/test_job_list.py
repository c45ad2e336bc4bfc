import csv
import io

import pytest

from dispatcher.core.model.events import CancelRequested, JobSubmitted
from dispatcher.core.model.specs import JobSpec
from dispatcher.files.job_log import read_job_log
from dispatcher.journal.finished import Search, finished_jobs
from dispatcher.journal.reader import JournalReader
from dispatcher.web.job_filter import JobList
from tests.support.http_site import http_site
from tests.support.recorded import RecordedSite

OLD = [f"old{number}" for number in reversed(range(600))]
FORMULAS = {
    "=1+1": "'=1+1",
    " @SUM(A1)": "' @SUM(A1)",
    "-2;=A1; 3-4": "'-2;'=A1; 3-4",
    "\t=A1": "'\t'=A1",
    "＝1\n+2": "'＝1\n'+2",
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    site = RecordedSite(tmp_path_factory.mktemp("list"))
    site.report("V", node="N1")
    site.submit("moved", "N1", "N4", via=("Dock",), requester='Kim "김"', description="Red bricks")
    site.report("V", node="N4", done="moved")
    site.now_s = 3600
    for name in reversed(OLD):
        site.recorder.apply(JobSubmitted(site.now_s, JobSpec(name, "N2")))
        site.recorder.apply(CancelRequested(site.now_s, name))
    site.now_s = 7200
    for number, text in enumerate(FORMULAS):
        site.submit(f"open{number}", "N9", weight_kg=9000, description=text, priority=-1)
    site.close()
    return site.path


@pytest.fixture(scope="module")
def site(folder):
    with http_site(folder) as site:
        yield site


def listed(site, query):
    answer = site.get(f"/api/jobs?{query}")
    return [job.id for job in JobList.model_validate_json(answer.body).jobs]


def test_the_pages_hold_every_job_once_the_open_ones_first(site):
    page, names = site.get("/api/jobs?limit=3").json(), []
    while names.extend(job["id"] for job in page["jobs"]) or page["next"]:
        page = site.get(f"/api/jobs?limit=201&cursor={page['next']}").json()
    assert names == ["open4", "open3", "open2", "open1", "open0", *OLD, "moved"]


@pytest.mark.parametrize(
    "query",
    [
        "state=done", "state=failed&state=done", "vehicle=V", "requester=Kim+%22%EA%B9%80%22", "place=Dock",
        "pickup=N1&dropoff=N4", "q=BRICK", "until=1970-01-01T01:00:00Z",
        "until=1970-01-01T09:30+09:00&state=",
    ],
)  # fmt: skip
def test_a_filter_finds_a_finished_job_behind_many_others(site, query):
    assert listed(site, query) == ["moved"]


def test_filters_combine(site):
    assert len(listed(site, "state=open")) == len(listed(site, "since=1970-01-01T02:00Z")) == 5
    assert listed(site, "state=finished&since=1970-01-01T01:00Z&limit=1000") == OLD
    assert listed(site, "held=true") == listed(site, "dropoff=N1") == []


@pytest.mark.parametrize(
    ("query", "cause"),
    [("vehical=V", "did you mean 'vehicle'"), ("state=lost", "state"), ("since=monday", "ISO 8601"),
     ("limit=0", "limit"), ("cursor=7", "cursor"), ("vehicle=A&vehicle=B", "only once")],
)  # fmt: skip
def test_a_bad_filter_is_named(site, query, cause):
    for route in ("jobs", "jobs.csv"):
        answer = site.get(f"/api/{route}?{query}")
        assert answer.status == 400 and cause in answer.json()["error"]


def test_the_table_is_whole_and_holds_no_formula(site):
    body = site.get("/api/jobs.csv").body
    rows = list(csv.DictReader(io.StringIO(body.decode("utf-8-sig"), newline="")))
    assert body.startswith(b"\xef\xbb\xbf") and len(rows) == 606
    assert [row["description"] for row in rows[4::-1]] == list(FORMULAS.values())
    assert rows[0]["priority"] == "-1"
    assert [rows[-1][name] for name in ("id", "via", "vehicle", "requester")] == [
        "moved",
        "Dock",
        "V",
        'Kim "김"',
    ]


def test_read_as_a_job_log_the_table_gives_the_time_of_the_request_and_not_of_the_end(tmp_path):
    recorded = RecordedSite(tmp_path)
    recorded.now_s = 1_800_000_000
    recorded.submit("J", "N1", not_before=1_800_000_060)
    recorded.now_s += 600
    recorded.cancel("J")
    recorded.close()
    with http_site(recorded.path) as site:
        (tmp_path / "jobs.csv").write_bytes(site.get("/api/jobs.csv").body)
    (job,) = read_job_log(tmp_path / "jobs.csv", None)
    assert (job.time_s, job.spec.not_before) == (1_800_000_000, 1_800_000_060)


def test_each_step_loads_only_a_few_jobs(folder):
    with JournalReader(folder / "journal.sqlite") as reader:
        sizes = [len(step) for step in finished_jobs(reader, Search())]
        assert (sum(sizes), max(sizes)) == (601, 25)
        for search in (Search([["Dock"]]), Search(part="RED b"), Search(part='"김')):
            assert [len(step) for step in finished_jobs(reader, search)] == [0, 1]
        assert [len(step) for step in finished_jobs(reader, Search(until_s=-86_000))] == [1]
        assert sum(map(len, finished_jobs(reader, Search(since_s=86_500)))) == 600
        assert list(finished_jobs(reader, Search(since_s=1e9))) == []
