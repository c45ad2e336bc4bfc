import random
import zipfile
from datetime import datetime, time, timedelta

import pytest
from openpyxl import Workbook

from dispatcher.core.model.specs import JobSpec, LoggedJob
from dispatcher.errors import InputError
from dispatcher.files.fleet import read_fleet
from dispatcher.files.flows import read_flows
from dispatcher.files.job_log import read_job_log
from dispatcher.files.stops import read_stops
from dispatcher.files.tables import delimited, workbooks
from dispatcher.files.tables.options import TableOptions, options_from_flags
from dispatcher.layout.model import Layout, Node

HEADER = "id,time,pickup,dropoff,weight_kg\n"
BODY = "J1,0,Süd,B,1250.5\nJ2,60,B,,800\n"
CLEAN = HEADER + BODY
JOBS = [
    LoggedJob(0, JobSpec("J1", "Süd", "B", weight_kg=1250.5)),
    LoggedJob(60, JobSpec("J2", "B", weight_kg=800)),
]


def layout_of(*names):
    return Layout([Node(name, 0, 0) for name in names], [])


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850"]
)
def test_any_encoding_reads_alike(saved, encoding, notices):
    assert read_job_log(saved(CLEAN, encoding), layout_of("Süd", "B")) == JOBS
    assert not notices


FORMS = {
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "declared separator": "sep=~\n" + CLEAN.replace(",", "~"),
    "windows line ends": CLEAN.replace("\n", "\r\n") + "\x1a",
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "padding": CLEAN.replace(",", " ,\xa0"),
    "padded quotes": HEADER + '"J1" , "0" , "Süd" , "B" , "1,250.5"\nJ2,60,B,,800',
    "each line quoted whole": "".join(f'"{line}"\n' for line in CLEAN.splitlines()),
    "titles and empty rows": "Moves from Monday\nFrom,1 March,To,9 March\n\n,,,,\n" + HEADER + "\n" + BODY,
    "comments and rules": '# a 5" gap\n' + HEADER + "---,---\n" + BODY + "# done\n",
    "total and footer": CLEAN + "Total,,,,2050.5\n2 rows exported\n",
    "header on every page": HEADER + BODY.replace("\nJ2", f"\n{HEADER}J2"),
    "rows in any order": HEADER + "J2,60,B,,800\nJ1,0,Süd,B,1250.5\n",
    "margin and trailing separator": "".join(f",{line},\n" for line in CLEAN.splitlines()),
    "synonyms in any case": "JOB NO.,Request Time,FromLocation,to_location,Gross weight [KG]\n" + BODY,
    "korean headers": "작업번호,요청시각,출발지,도착지,중량(kg)\n" + BODY,
    "units in headers": "id,time (min),pickup,dropoff,weight_t\nJ1,0,Süd,B,1.2505\nJ2,1,B,,0.8\n",
    "units in cells": "id,time,pickup,dropoff,weight\nJ1,0s,Süd,B,1.2505 t\nJ2,1 min,B,-,800kg\n",
    "units in a row": "id,time,pickup,dropoff,weight\n,[s],,,[t]\nJ1,0,Süd,B,1.2505\nJ2,60,B,,0.8\n",
    "units in a column": "id,time,pickup,dropoff,weight,UoM\nJ1,0,Süd,B,1.2505,T\nJ2,60,B,NULL,800,KG\n",
    "decomposed accents": CLEAN.replace("ü", "u\u0308"),
    "protected text": CLEAN.replace("J1", '"=""J1"""'),
    "markdown": "| id | time | pickup | dropoff | weight_kg |\n|---|---|---|---|---|\n"
    + "".join(f"|{line.replace(',', '|')}|\n" for line in BODY.splitlines()),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_table_as_people_save_it_reads_like_a_clean_one(saved, form):
    assert read_job_log(saved(FORMS[form]), None) == JOBS


@pytest.mark.parametrize(
    ("place", "encoding"),
    [("조립공장", "cp949"), ("倉庫", "cp932"), ("仓库", "gbk"), ("Склад", "cp1251"), ("Łódź", "cp1250")],
)
def test_the_layouts_names_settle_a_code_page(saved, notices, place, encoding):
    (job,) = read_job_log(saved(f"time,pickup\n0,{place}\n", encoding), layout_of(place))
    assert (job.spec.pickup, notices) == (place, [])


def test_korean_headers_settle_the_code_page(saved, notices):
    (job,) = read_job_log(saved("요청시각,출발지\n2026년 3월 2일 오후 1시 5분,똠방\n", "cp949"), None)
    assert (job.spec.pickup, job.time_s, notices) == ("똠방", 1772456700, [])


def test_a_guessed_code_page_is_told_and_a_flag_overrides_it(saved, notices):
    path = saved("time,pickup\n0,조립공장\n", "cp949")
    assert read_job_log(path, None)[0].spec.pickup == "조립공장"
    assert "--encoding" in notices.pop()
    path = saved("time,pickup\n0,Łódź\n", "iso8859-2")
    assert read_job_log(path, None, TableOptions(encoding="iso8859-2"))[0].spec.pickup == "Łódź"


@pytest.mark.parametrize(
    ("cells", "weights_kg"),
    [
        (["1,234.5", "2,000"], [1234.5, 2000]),
        (["1.234,5", "2.000"], [1234.5, 2000]),
        (["1 234,5", "1'234'567"], [1234.5, 1234567]),
        (["5,000", "800"], [5000, 800]),
        (["0,125", "1,250"], [0.125, 1.25]),
        (["1.5E+3", "１２"], [1500, 12]),
        (["1,1 t", "100 lb"], [1100, 45.359237]),
    ],
)
def test_a_column_shows_its_own_decimal_mark(saved, cells, weights_kg):
    path = saved("time;pickup;weight_kg\n" + "".join(f"0;A;{cell}\n" for cell in cells))
    assert [job.spec.weight_kg for job in read_job_log(path, None)] == weights_kg


@pytest.mark.parametrize(
    ("column", "cell", "flag", "value", "expected"),
    [
        ("weight_kg", "1.250", "decimal", "comma", 1250),
        ("weight_kg", "1,250", "decimal", "comma", 1.25),
        ("weight", "5", "weight_unit", "t", 5000),
        ("weight (tons)", "1", "weight_unit", "short-ton", 907.18474),
        ("handling time", "2", "duration_unit", "min", 120),
        ("handling_s", "1:30", None, None, 90),
        ("handling", "1:30", "duration_unit", "h", 5400),
        ("handling", "0:15:12", None, None, 912),
        ("handling", "15분 12초", None, None, 912),
        ("handling", "PT15M", None, None, 900),
    ],
)
def test_an_ambiguous_number_names_the_flag_that_settles_it(saved, column, cell, flag, value, expected):
    path = saved(f"time;pickup;{column}\n0;A;{cell}\n")
    if flag:
        with pytest.raises(InputError, match=f"line 2.*--{flag.replace('_', '-')}"):
            read_job_log(path, None)
    (job,) = read_job_log(path, None, options_from_flags([], {flag: value}))
    assert (job.spec.weight_kg or job.handling_s) == expected


def test_a_flag_maps_a_header_or_leaves_a_column_out(saved, notices):
    path = saved("time,Lagerplatz,Last [t],vehicle,Kunde\n0,A,2,F1,x\n")
    options = options_from_flags(["pickup=lagerplatz", "Weight=Last [t]", "vehicle="], {})
    assert read_job_log(path, None, options)[0].spec == JobSpec("job-1", "A", weight_kg=2000)
    assert "'Kunde'" in notices[0]
    with pytest.raises(InputError, match=r"no header 'Lasst'"):
        read_job_log(path, None, options_from_flags(["pickup=Lagerplatz", "weight_kg=Lasst"], {}))


@pytest.mark.parametrize(
    ("columns", "flags", "message"),
    [
        (["pikup=A"], {}, "did you mean 'pickup'"),
        (["pickup"], {}, "FIELD=HEADER"),
        ([], {"encoding": "zlib"}, "--encoding"),
        ([], {"timezone": "../etc/passwd"}, "--timezone"),
        ([], {"weight_unit": "ton"}, "--weight-unit"),
        ([], {"decimal": ";"}, "--decimal"),
        ([], {"date_order": "us"}, "--date-order"),
        ([], {"separator": "ab"}, "--separator"),
    ],
)
def test_a_wrong_flag_is_named(columns, flags, message):
    with pytest.raises(InputError, match=message):
        options_from_flags(columns, flags)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (HEADER, "no jobs"),
        (BODY, "needs a column 'pickup'.*--column pickup="),
        ("time,from,source\n0,A,B\n", "both 'from' and 'source' could be pickup"),
        ("time,pickup,wieght_kg\n0,A,5\n", "'wieght_kg' meant as weight_kg"),
        (HEADER + "J1,0,A,B,1,5\n", "line 2 has 6 cells"),
        ('time,pickup,note\n0,A,"open\n1,B,x\n', "line 2: a quotation mark is not closed"),
        (HEADER + "J1,0,A,B,-1\n", "line 2, column 'weight_kg': '-1' must not be negative"),
        (HEADER + "J1,0,A,B,inf\n", "not a number"),
        (HEADER + "J1,0,A,B,1e999\n", "too large"),
        (HEADER + "J1,0,A,B,5 m\n", "known unit"),
        (HEADER + "J1,0,,B,5\n", "line 2, column 'pickup': is empty"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", "table.csv"),
        (b"\xd0\xcf\x11\xe0old", r"\.xls"),
        (b"PK\x03\x04broken", "not a readable xlsx"),
        ("time,pickup\n0," + "x" * 1_100_000, "limit"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_bad_table_names_the_place_and_the_cause(saved, content, message):
    with pytest.raises(InputError, match=message):
        read_job_log(saved(content), None)


def test_a_table_past_the_row_limit_is_refused(saved, monkeypatch):
    monkeypatch.setattr(delimited, "MOST_ROWS", 2)
    with pytest.raises(InputError, match="limit of 2 rows"):
        read_job_log(saved(CLEAN + BODY * 30), None)


def test_data_that_resembles_a_total_or_a_footer_is_kept(saved):
    path = saved("pickup,dropoff\nTotal,Dock 1\nDock 1,Total\nGoods in north 01,\n")
    jobs = read_job_log(path, None, time_required=False)
    assert [job.spec.stops for job in jobs] == [
        ("Total", "Dock 1"),
        ("Dock 1", "Total"),
        ("Goods in north 01",),
    ]


def workbook_of(path, **sheets):
    book = Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return book


def test_a_workbook_keeps_its_typed_and_merged_cells(tmp_path):
    path = tmp_path / "jobs.xlsx"
    rows = [
        ["Transports"],
        [],
        ["Date", "Time", "From", "To", "Weight (t)", "Handling"],
        [datetime(2026, 3, 2), time(8, 0, 1), 7, "B", 1.125, timedelta(seconds=90)],
        [None, time(9), 12.0, None, 2, time(0, 2)],
        ["Total", None, None, None, "=SUM(E4:E5)"],
    ]
    book = workbook_of(path, Notes=[["nothing"]], Jobs=rows)
    book["Jobs"].merge_cells("A4:A5")
    book["Jobs"].merge_cells("D4:D5")
    book["Jobs"]["C4"].number_format = "000"
    book.save(path)
    assert read_job_log(path, None) == [
        LoggedJob(1772438401, JobSpec("job-1", "007", "B", weight_kg=1125), 90),
        LoggedJob(1772442000, JobSpec("job-2", "12", "B", weight_kg=2000), 120),
    ]


def test_each_reader_finds_its_own_sheet_and_a_tie_needs_the_flag(tmp_path):
    path = tmp_path / "site.xlsx"
    march, april = ([["id", "time", "pickup"], [name, 0, "A"]] for name in ("M", "A"))
    workbook_of(path, March=march, April=april, Fleet=[["id", "node"], ["F1", "A"]])
    with pytest.raises(InputError, match=r"'March', 'April'.*--sheet"):
        read_job_log(path, None)
    assert read_job_log(path, None, TableOptions(sheet="april"))[0].spec.id == "A"
    assert read_fleet(path, None)[0].id == "F1"
    assert read_fleet(path, None, TableOptions(sheet="April"))[0].id == "F1"
    with pytest.raises(InputError, match="no sheet 'May'"):
        read_job_log(path, None, TableOptions(sheet="May"))


def test_a_formula_without_a_result_is_not_an_empty_cell(tmp_path):
    workbook_of(path := tmp_path / "jobs.xlsx", Jobs=[["time", "pickup", "weight_kg"], [0, "A", "=2*500"]])
    with pytest.raises(InputError, match=r"line 2.*formula"):
        read_job_log(path, None)


def test_a_workbook_that_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(workbooks, "MOST_UNPACKED_MB", 1)
    with zipfile.ZipFile(path := tmp_path / "big.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", " " * 2_000_000)
    with pytest.raises(InputError, match="unpacks to more"):
        read_job_log(path, None)


def damaged_tables(count, seed):
    rng = random.Random(seed)
    samples = [*FORMS.values(), "from,A,B\nA,0,1\nB,2,\n", "id,x,y,demand\n1,0,0,3\n2,1,1,4\n"]
    samples += ["id,date,time,pickup,due\n1,14/03/2026,8:00 PM,A,2026-03-15T01:00+09:00\n"] * 8
    scraps = [*',;\t"\n-.:/ 0919#=|(T\x00²٣', "e999", "Total", "from", "to", "trips", "9" * 30, "\r", "kg"]
    for _ in range(count):
        text = rng.choice(samples)
        for _ in range(rng.randint(1, 4)):
            at = rng.randrange(len(text) + 1)
            text = text[:at] + rng.choice(["", *scraps]) + text[at + rng.choice((0, 0, 1, 5)) :]
        yield text.encode(rng.choice(("utf-8", "utf-8", "cp1252", "cp949")), "ignore")


def test_a_damaged_table_is_read_or_refused_but_never_crashes(saved, notices):
    read = 0
    for data in damaged_tables(250, seed=1):
        for reader in (read_job_log, read_fleet, read_flows, lambda path, _: read_stops(path)):
            try:
                read += bool(reader(saved(data), None))
            except InputError as error:
                assert "table.csv" in str(error)
    assert read > 50
