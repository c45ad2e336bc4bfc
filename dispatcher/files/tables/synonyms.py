"""The headers under which people and warehouse systems give a move's id, time and places.

The technical names are those of SAP WM and EWM (TANUM, BDATU, BZEIT, VLPLA, NLPLA), Manhattan (FROM_LOCN,
PULL_LOCN_ID), Blue Yonder (FRSTOL, TOSTOL, TRNDTE), Infor (TASKDETAILKEY, FROMLOC, ADDDATE), Oracle
(TRANSFER_TO_LOCATION) and Dynamics 365 Business Central (From Bin Code).
"""


def each(stems: str, endings: str = "id no nr number name code") -> str:
    return " ".join(f"{stem} " + " ".join(stem + end for end in endings.split()) for stem in stems.split())


PLACE = "location loc station node point place bin position dock id name code locationid stationid"
_BIN = each("storagebin stbin storbin bin locn locator slot")
_OTHER_PLACE = each("location loc station node dock door lane")
_AREA = each("area zone")


def _places(stems: str, plain: str, technical: str) -> str:
    """A bin is more exact than a location, which can be a whole warehouse, and an area is the least."""
    tiers = (f"{each(stems, PLACE)} {plain}", f"{each(stems, _BIN)} {technical}")
    return " | ".join((*tiers, each(stems, _OTHER_PLACE), each(stems, _AREA)))


PICKUP = (
    _places(
        "pickup pick from source src origin",
        "von quelle startort abholort origen origine "
        "출발지 출발 출발위치 상차지 상차위치 픽업 픽업위치 起点 出発地",
        f"{each('pull fr srce orig pickfrom transferfrom movefrom', f'{_BIN} location loc')} vlpla frstol "
        "vonlagerplatz vonplatz quelllagerplatz quellplatz lagerplatzvon locationfrom locfrom binfrom "
        "출발로케이션",
    )
    + f" | {each('start', f'{PLACE} area zone')} 작업위치 작업장소"
)
DROPOFF = (
    _places(
        "dropoff drop to destination dest dst target",
        "nach ziel zielort senke abgabeort destino 도착지 도착 목적지 도착위치 하차지 하차위치 终点 目的地",
        f"{each('putto deliverto transferto moveto', f'{_BIN} location loc')} nlpla tostol "
        "putlocation putawaylocation nachlagerplatz nachplatz ziellagerplatz zielplatz lagerplatznach "
        "locationto locto binto 도착로케이션",
    )
    + f" | {each('delivery end', f'{PLACE} area zone')}"
)

JOB_ID = (
    f"{each('job task')} 작업번호 작업id 작업지시번호 "
    f"| {each('warehousetask whsetask ewmwarehousetask transferorder', 'id no number')} "
    "tanum taskdetailkey taskdtlid tasknbr lageraufgabe transportauftrag transportauftragsnummer "
    f"| {each('order move movement transport request')} "
    "transportorder auftrag auftragsnummer auftragsnr 주문번호 오더번호 요청번호 任务号 "
    "| workid | no nr number ref 번호"
)

_ASKED = "requested request created creation order release released"
REQUEST_TIME = (
    " ".join(stem + end for stem in _ASKED.split() for end in ("at", "time", "datetime", "timestamp"))
    + " requested created creation release released timestamp datetime zeitstempel "
    "요청시각 요청시간 요청일시 발생시각 발생시간 등록일시 생성일시 일시 "
    "| createdatetime createtime createts createdateandtime createddateandtime bzeit "
    "erstellungszeit erstellzeit erstelltum angelegtum "
    f"| {each(_ASKED, 'on')} "
    "| zeit zeitpunkt uhrzeit heure hora timeofday 시각 시간 时间 時刻 日時 | arrival arrivaltime"
)
REQUEST_DATE = (
    "requestdate orderdate createddate creationdate datum fecha "
    "날짜 일자 요청일 요청일자 작업일 작업일자 日期 日付 "
    "| createdon requestedon createdate adddate bdatu erstellungsdatum erstelldatum erstelltam angelegtam"
)
