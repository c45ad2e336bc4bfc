import pytest

from dispatcher.errors import InputError
from dispatcher.files.job_log import read_job_log
from dispatcher.files.tables.reader import TableOptions
from dispatcher.times import from_iso


@pytest.fixture
def times(saved):
    def read(*cells, header="time", **options):
        path = saved(f"{header};pickup\n" + "".join(f"{cell};A\n" for cell in cells))
        return [job.time_s for job in read_job_log(path, None, TableOptions(**options))]

    return read


@pytest.mark.parametrize(
    "cell",
    [
        "2026-03-14T13:05:00Z",
        "2026-03-14 13:05",
        "2026-03-14T22:05:00.0000000+09:00",
        "2026-03-14 08:05:00 -0500",
        "2026/3/14 22:05 KST",
        "2026-03-14 14:05:00 UTC+1",
        "14.03.2026 13:05",
        "14.03.2026 13.05",
        "14/03/2026, 13:05:00",
        "3/14/2026 1:05 PM",
        "1:05 pm 3/14/2026",
        "14-Mar-26 13:05",
        "Sat, 14 Mar 2026 13:05:00 GMT",
        "March 14th, 2026 at 1:05 p.m.",
        "Sat Mar 14 13:05:00 UTC 2026",
        "14. März 2026 13:05 Uhr",
        "2026. 3. 14. 오후 1:05:00",
        "2026년 3월 14일 (토) 13시 5분",
        "2026年3月14日 13:05",
        "20260314130500",
        "20260314T130500Z",
        "2026-03-14-13.05.00.000000",
        "1773493500",
        "1773493500000",
    ],
)
def test_one_moment_in_many_spellings(times, cell):
    assert times(cell) == [from_iso("2026-03-14T13:05:00Z")]


@pytest.mark.parametrize(
    ("cells", "header", "options", "first"),
    [
        (["02/03/2026 12:10 AM", "14/03/2026 8:00"], "time", {}, "2026-03-02T00:10"),
        (["02/03/2026 12:10 PM", "03/14/2026 8:00"], "time", {}, "2026-02-03T12:10"),
        (["02.03.2026 08:00"], "time", {}, "2026-03-02T08:00"),
        (["02/03/26 08:00"], "time", {"date_order": "mdy"}, "2026-02-03T08:00"),
        (["02/03/2026 08:00"], "time (dd/mm/yyyy)", {}, "2026-03-02T08:00"),
        (["2026-03-02 08:00"], "time", {"timezone": "Asia/Seoul"}, "2026-03-01T23:00"),
        (["2026-07-02 08:00 BST"], "time", {"timezone": "Europe/London"}, "2026-07-02T07:00"),
        (["2026-03-02 08:00"], "Time (KST)", {}, "2026-03-01T23:00"),
        (["2026-03-02;24:00"], "date;time", {}, "2026-03-03T00:00"),
        (["20260302;080001"], "date;time", {}, "2026-03-02T08:00:01"),
        (["2026-03-02 08:00"], "date", {}, "2026-03-02T08:00"),
        (["46083.3333333333"], "time", {"time_unit": "excel"}, "2026-03-02T08:00"),
        (["08:00:01"], "time", {}, "1970-01-01T08:00:01"),
        (["2"], "time", {"time_unit": "min"}, "1970-01-01T00:02"),
    ],
)
def test_the_column_the_header_or_a_flag_settles_a_time(times, cells, header, options, first):
    assert times(*cells, header=header, **options)[0] == from_iso(first)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["02/03/2026 08:00"], r"2026-03-02 \(--date-order dmy\) or 2026-02-03 \(--date-order mdy\)"),
        (["14/03/2026 08:00", "03/15/2026 08:00"], "line 3.*--date-order"),
        (["46083.3333333333"], "--time-unit"),
        (["2026-03-02 08:00 CST"], "--timezone"),
        (["2026-03-02 08:00+09:00", "2026-03-02 09:00"], "line 3.*--timezone"),
        (["2026-03-02 08:00", "120"], "line 3.*counts from the start"),
        (["2026-02-30 08:00"], "not a date"),
        (["2026-03-02 08:61"], "not a date"),
        (["12:30.5"], "not a date"),
        (["-5"], "negative"),
        (["0", ""], "line 3.*is empty"),
    ],
)
def test_a_doubtful_time_is_an_error_that_says_what_to_do(times, cells, message):
    with pytest.raises(InputError, match=message):
        times(*cells)


def test_the_hour_in_which_clocks_go_back_is_told(times, notices):
    assert times("2026-10-25 02:30", timezone="Europe/Berlin") == [from_iso("2026-10-25T00:30")]
    assert "clocks change" in notices[0]


def test_a_deadline_takes_what_it_lacks_from_its_row(saved):
    path = saved("time,pickup,due\n2026-03-02 23:00,A,01:00\n2026-03-02 23:10,A,2026-03-04\n")
    dues = [job.spec.due for job in read_job_log(path, None)]
    assert dues == [from_iso("2026-03-03T01:00"), from_iso("2026-03-05T00:00")]
