"""The columns of each kind of table, and the headers under which they come."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from dispatcher.files.tables.units import DURATION, LENGTH, SPEED, TIME, WEIGHT, Quantity
from dispatcher.files.words import bare


@dataclass(frozen=True)
class Column:
    field: str
    synonyms: str = ""
    """Separated by spaces. Those after a `|` are vaguer, and count only where none before it is there."""
    kind: Literal["text", "number", "time"] = "text"
    quantity: Quantity | None = None
    least: float = 0
    most: float = 1e9

    @cached_property
    def ranks(self) -> dict[str, int]:
        tiers = [self.field, *self.synonyms.split("|")]
        return {bare(name): rank for rank, tier in reversed(list(enumerate(tiers))) for name in tier.split()}


@dataclass(frozen=True)
class Schema:
    name: str
    columns: tuple[Column, ...]
    required: tuple[str, ...]


def _each(stems: str, endings: str = "id no nr number name code") -> str:
    return " ".join(f"{stem} " + " ".join(stem + end for end in endings.split()) for stem in stems.split())


_PLACE = "location loc station node point place bin position dock area zone id name code locationid stationid"
_FROM = _each("from source src origin", _PLACE)
_TO = _each("to destination dest dst target", _PLACE)
_PICKUP = (
    f"{_each('pickup pick', _PLACE)} {_FROM} von quelle startort abholort origen origine "
    "출발지 출발 출발위치 상차지 상차위치 픽업 픽업위치 起点 出発地 "
    f"| {_each('start', _PLACE)} 작업위치 작업장소"
)
_DROPOFF = (
    f"{_each('dropoff drop', _PLACE)} {_TO} nach ziel zielort senke abgabeort destino "
    "도착지 도착 목적지 도착위치 하차지 하차위치 终点 目的地 "
    f"| {_each('delivery end', _PLACE)}"
)
_WHEN = "at on time datetime timestamp"
_CAPABILITIES = "capabilities capability skills skill attachments attachment"

JOBS = Schema(
    "job log",
    (
        Column(
            "id",
            f"{_each('job task')} 작업번호 작업id 작업지시번호 "
            f"| {_each('order move movement transport request')} "
            "transportorder auftrag auftragsnummer auftragsnr 주문번호 오더번호 요청번호 任务号 "
            "| no nr number ref 번호",
        ),
        Column(
            "time",
            f"{_each('requested request created creation order release released', _WHEN)} "
            "timestamp datetime zeitstempel 요청시각 요청시간 요청일시 발생시각 "
            "발생시간 등록일시 생성일시 일시 "
            "| zeit zeitpunkt uhrzeit heure hora timeofday 시각 시간 时间 時刻 日時 "
            "| arrival arrivaltime starttime",
            "time",
            TIME,
        ),
        Column(
            "date",
            "requestdate orderdate createddate creationdate datum fecha "
            "날짜 일자 요청일 요청일자 작업일 작업일자 日期 日付",
            "time",
            TIME,
        ),
        Column("pickup", _PICKUP),
        Column("dropoff", _DROPOFF),
        Column("via", "viastops waypoints 경유지 경유"),
        Column(
            "weight_kg",
            "weight grossweight loadweight totalweight palletweight mass gewicht poids peso "
            "중량 무게 화물중량 重量 | netweight payload wt 하중",
            "number",
            WEIGHT,
        ),
        Column(
            "handling_s",
            "handling handlingtime handlingduration servicetime handlingzeit bearbeitungszeit "
            "작업시간 처리시간 하역시간 상하차시간 | service worktime duration dauer 소요시간",
            "number",
            DURATION,
        ),
        Column("weight_unit", "weightuom gewichtseinheit 중량단위 | uom unit einheit 단위"),
        Column("priority", "prio priorität priorité prioridad 우선순위 优先级", "number", least=-1e9),
        Column(
            "due",
            "dueat dueby duetime duedate deadline fällig termin 납기 마감 마감시각 완료기한",
            "time",
            TIME,
        ),
        Column(
            "not_before", "earliest earlieststart readyat readytime availablefrom 시작가능시각", "time", TIME
        ),
        Column("requires", f"required requirements requiredcapabilities {_CAPABILITIES} 필요기능 요구사항"),
        # A history's "forklift" column says who did a job, not who must, so it is no synonym.
        Column("vehicle", "pinnedvehicle requiredvehicle intendedvehicle 지정차량"),
        Column("sequence", "sequencename"),
        Column("sequence_index", "sequenceposition", "number", least=-1e9),
        Column("action_parameters"),
    ),
    required=("pickup",),
)

FLEET = Schema(
    "fleet",
    (
        Column(
            "id",
            f"{_each('vehicle forklift agv truck robot')} fahrzeug stapler "
            "차량 차량번호 차량id 지게차 지게차번호 장비번호 호기 车辆 "
            "| name serial serialnumber | no nr number 번호",
        ),
        Column(
            "node",
            f"nodeid {_each('start home initial', _PLACE)} 시작위치 초기위치 노드 "
            "| location position station place point standort 위치 현재위치 位置",
        ),
        Column(
            "capacity_kg",
            "capacity loadcapacity liftcapacity ratedcapacity maxload maxweight maxpayload payload tragkraft "
            "traglast tragfähigkeit kapazität capacité capacidad "
            "용량 적재량 적재중량 적재용량 최대하중 정격하중 载重",
            "number",
            WEIGHT,
        ),
        Column(
            "speed_mps",
            "speed emptyspeed speedempty unloadedspeed geschwindigkeit vitesse velocidad "
            "속도 공차속도 주행속도 速度 | maxspeed velocity",
            "number",
            SPEED,
            most=100,
        ),
        Column(
            "loaded_speed_mps",
            "loadedspeed speedloaded ladenspeed 적재속도 부하속도",
            "number",
            SPEED,
            most=100,
        ),
        Column("capabilities", f"{_CAPABILITIES} fähigkeiten 기능"),
        Column("vehicle_type", "vehicletypeid fahrzeugtyp 차종 | type typ"),
    ),
    required=("id",),
)

FLOWS = Schema(
    "flow table",
    (
        Column("from", _PICKUP),
        Column("to", _DROPOFF),
        Column(
            "trips",
            "flow moves loads count frequency tripcount fahrten transporte 횟수 운반횟수 물동량 물류량 "
            "| quantity qty volume pallets jobs anzahl menge 수량",
            "number",
            most=1e12,
        ),
    ),
    required=("from", "to", "trips"),
)

_COORDINATE = "{0}coord {0}coordinate coord{0} {0}pos pos{0} {0}position position{0} {0}좌표"
STOPS = Schema(
    "table of stops",
    (
        Column(
            "id",
            f"{_each('stop station node place customer location point')} 지점 정류장 작업장 "
            "| name | no nr number 번호",
        ),
        Column("x", _COORDINATE.format("x") + " easting", "number", LENGTH, least=-1e9),
        Column("y", _COORDINATE.format("y") + " northing", "number", LENGTH, least=-1e9),
        Column(
            "demand",
            "bedarf 수요 수요량 | quantity qty load amount menge 수량 물량 | weight volume",
            "number",
        ),
    ),
    required=("id",),
)

SCHEMAS = (JOBS, FLEET, FLOWS, STOPS)
