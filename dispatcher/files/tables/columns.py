"""The columns of each kind of table, and the headers under which they come."""

from dispatcher.files.tables.schema import Column, Schema
from dispatcher.files.tables.synonyms import DROPOFF, JOB_ID, PICKUP, PLACE, REQUEST_DATE, REQUEST_TIME, each
from dispatcher.files.tables.units import DURATION, LENGTH, SPEED, TIME, WEIGHT

_CAPABILITIES = "capabilities capability skills skill attachments attachment"
_WEIGHT_WORDS = "weig|wgt|wght|gewi|mass|kg|lbs|tonn|중량|무게|重量"
_LATE_TIME = "If that is when the work was done, not when it was asked for, the real waits are missing"

JOBS = Schema(
    "jobs",
    "job log",
    (
        Column("id", JOB_ID),
        Column(
            "time",
            REQUEST_TIME,
            "time",
            TIME,
            guesses="starttime fromtime transactiontime",
            if_guessed=_LATE_TIME,
        ),
        Column(
            "date",
            REQUEST_DATE,
            "time",
            TIME,
            guesses="trndte transactiondate registeringdate",
            if_guessed=_LATE_TIME,
            resembles="date(?!time)|datum|^day$|일자",
            if_unread="times without a date are all on one day",
        ),
        Column("pickup", PICKUP, "place"),
        Column(
            "dropoff",
            DROPOFF,
            "place",
            resembles="^to(?!tal|n)|to$|dest|dst|drop|deliver|target|unload|^put|ziel|nach|도착|하차",
            if_unread="every job is work on the spot, and no load is driven anywhere",
        ),
        Column(
            "via",
            "viastops waypoints 경유지 경유",
            "places",
            resembles="^via|waypoint|stops|stopover|intermediate|zwischen|경유|^(stop|drop(off)?|destination)[1-9]$",
            if_unread="every job goes straight to its dropoff",
        ),
        Column(
            "weight_kg",
            "weight grossweight loadweight totalweight palletweight mass gewicht poids peso "
            "중량 무게 화물중량 重量 "
            "| loadingweight grosswt grosswgt wgt brgew bruttogewicht | payload wt 하중",
            "number",
            WEIGHT,
            guesses="netweight nettogewicht",
            if_guessed="Without its pallet and packing, a load may go to a vehicle that cannot lift it",
            resembles=f"{_WEIGHT_WORDS}|^load$",
            if_unread="no job has a weight, and any vehicle may take any load",
        ),
        Column(
            "handling_s",
            "handling handlingtime handlingduration servicetime handlingzeit bearbeitungszeit "
            "작업시간 처리시간 하역시간 상하차시간 | service",
            "number",
            DURATION,
            guesses="worktime duration dauer 소요시간",
            if_guessed="If that is a job's whole time, not only that at its stops, the drive counts twice",
            resembles="handl|dwell|(load|service|pick|drop)(ing)?(time|dur|sec|min)",
            if_unread="a replay makes the handling times up from the settings",
        ),
        Column(
            "weight_unit",
            "weightuom gewichtseinheit 중량단위 | unitofweight gewei",
            guesses="uom unit einheit 단위",
            if_guessed="If that is the unit of a quantity, the weights are wrong",
        ),
        Column(
            "priority",
            "prio priorität priorité prioridad 우선순위 优先级 | taskpriority taskprty workpriority",
            "number",
            least=-1e9,
            resembles="prio|prty|urgen|rush|dringl|긴급",
            if_unread="all jobs are equally urgent",
        ),
        Column(
            "due",
            "dueat dueby duetime duedate deadline fällig termin 납기 마감 마감시각 완료기한 | duedatetime",
            "time",
            TIME,
            resembles="^due|due$|deadline|latest|(need|required|complete|finish)(ed)?by|cutoff|fällig|납기",
            if_unread="no job has a deadline, and none counts as late",
        ),
        Column(
            "not_before",
            "earliest earlieststart readyat readytime availablefrom 시작가능시각",
            "time",
            TIME,
            resembles="earliest|^ready|notbefore|(planned|scheduled)start|frühest",
            if_unread="every job may start at once",
        ),
        Column(
            "requires",
            f"required requirements requiredcapabilities {_CAPABILITIES} 필요기능 요구사항",
            resembles="capabilit|skill|attachment|(vehicle|equipment|truck|resource)(type|class)",
            if_unread="a vehicle of any kind may take any job",
        ),
        # A history's "forklift" column says who did a job, not who must, so it is no synonym.
        Column("vehicle", "pinnedvehicle requiredvehicle intendedvehicle 지정차량"),
        Column("sequence", "sequencename"),
        Column("sequence_index", "sequenceposition", "number", least=-1e9),
        Column("action_parameters"),
        Column("pickup_parameters", "pickparameters"),
        Column("dropoff_parameters", "dropparameters"),
        Column(
            "after",
            "afterjob afterjobs predecessor predecessors dependson vorgänger 선행작업",
            resembles="^after|predec|depend|prereq|previous(job|task)",
            if_unread="no job waits for another",
        ),
        Column("description", "jobdescription taskdescription beschreibung 설명 작업내용", is_remark=True),
        Column("requester", "requestor requestedby orderedby anforderer 요청자", is_remark=True),
    ),
    required=("pickup",),
)

FLEET = Schema(
    "fleet",
    "fleet",
    (
        Column(
            "id",
            f"{each('vehicle forklift agv truck robot')} fahrzeug stapler "
            "차량 차량번호 차량id 지게차 지게차번호 장비번호 호기 车辆 "
            f"| name serial serialnumber | {each('resource equipment')} | no nr number 번호",
        ),
        Column(
            "node",
            f"nodeid {each('start home initial', f'{PLACE} area zone')} 시작위치 초기위치 노드 "
            "| location position station place point standort 위치 현재위치 位置",
            "place",
            resembles="node|loc|home|start|park|station|platz|위치",
            if_unread="no vehicle has a place to start from",
        ),
        Column(
            "capacity_kg",
            "capacity loadcapacity liftcapacity ratedcapacity maxload maxweight maxpayload payload tragkraft "
            "traglast tragfähigkeit kapazität capacité capacidad "
            "용량 적재량 적재중량 적재용량 최대하중 정격하중 载重",
            "number",
            WEIGHT,
            resembles=f"{_WEIGHT_WORDS}|^cap(?!ab)|capac|load(?!ed)|^lift(?!h)|^swl|trag|하중|적재",
            if_unread="a vehicle whose capacity is not known otherwise takes only jobs without a weight",
        ),
        Column(
            "speed_mps",
            "speed emptyspeed speedempty unloadedspeed geschwindigkeit vitesse velocidad "
            "속도 공차속도 주행속도 速度 | velocity",
            "number",
            SPEED,
            most=100,
            guesses="maxspeed",
            if_guessed="If the vehicles are slower on average, every drive is estimated too short",
            resembles="speed|veloc|kmh|mph|mps|^v(max)?ms$|geschw|속도",
            if_unread="every vehicle has the speed of the settings",
        ),
        Column(
            "loaded_speed_mps",
            "loadedspeed speedloaded ladenspeed 적재속도 부하속도",
            "number",
            SPEED,
            most=100,
            resembles="(?<!un)(loaded|laden).*(speed|kmh|mps)|speed.*(?<!un)(load|laden)",
            if_unread="the table gives no speed for a loaded vehicle",
        ),
        Column(
            "capabilities",
            f"{_CAPABILITIES} fähigkeiten 기능",
            resembles="capabilit|skill|attachment|feature|equipment|anbau",
            if_unread="the table gives no vehicle what a job may require",
        ),
        Column(
            "vehicle_type",
            "vehicletypeid fahrzeugtyp 차종 | type typ",
            resembles="(vehicle|truck|agv|robot|forklift|resource)(type|class)|routinggroup",
            if_unread="no vehicle has a type, and each may use every edge",
        ),
        Column(
            "diameter_m",
            "diameter vehiclediameter durchmesser 직경",
            "number",
            LENGTH,
            most=100,
            resembles="diam|radius|footprint",
            if_unread="the table gives traffic control no vehicle's size",
        ),
    ),
    required=("id",),
)

FLOWS = Schema(
    "flows",
    "flow table",
    (
        Column("from", PICKUP, "place"),
        Column("to", DROPOFF, "place"),
        Column(
            "trips",
            "flow moves loads count frequency tripcount fahrten transporte 횟수 운반횟수 물동량 물류량 "
            "| pallets jobs anzahl",
            "number",
            most=1e12,
            guesses="quantity qty volume menge 수량",
            if_guessed="Each unit counts as one trip, which is too many where a vehicle carries several",
        ),
    ),
    required=("from", "to", "trips"),
)

_COORDINATE = "{0}coord {0}coordinate coord{0} {0}pos pos{0} {0}position position{0} {0}좌표"
STOPS = Schema(
    "stops",
    "table of stops",
    (
        Column(
            "id",
            f"{each('stop station node place customer location point')} 지점 정류장 작업장 "
            "| name | no nr number 번호",
        ),
        Column("x", _COORDINATE.format("x") + " easting", "number", LENGTH, least=-1e9),
        Column("y", _COORDINATE.format("y") + " northing", "number", LENGTH, least=-1e9),
        Column(
            "demand",
            "bedarf 수요 수요량 | quantity qty load amount menge 수량 물량",
            "number",
            guesses=each("weight totalweight grossweight", "kg t lb lbs") + " volume pallets",
            if_guessed="--capacity must be in the same unit",
            resembles=f"{_WEIGHT_WORDS}|demand|qty|quant|load|pallet|volum|units|cases|boxes",
            if_unread="no stop has a demand, and one tour may serve them all",
        ),
    ),
    required=("id",),
)

DISTANCES = Schema(
    "layout",
    "table of distances",
    (
        Column("from", f"{PICKUP} | node1 nodea place1 placea location1 locationa", "place"),
        Column("to", f"{DROPOFF} | node2 nodeb place2 placeb location2 locationb", "place"),
        Column(
            "distance_m",
            "distance dist traveldistance entfernung distanz strecke 거리 이동거리 距离 距離 "
            "| length len länge | m metres meters km",
            "number",
            LENGTH,
        ),
        Column(
            "one_way",
            "isoneway directed unidirectional einbahn 일방통행",
            "number",
            most=1,
            resembles="direction|way|richtung|방향|return|reverse|back",
            if_unread="a road is two-way and equally long both ways, unless the way back has its own row",
        ),
        Column("two_way", "istwoway bidirectional isbidirectional bothways 양방향", "number", most=1),
    ),
    required=("from", "to", "distance_m"),
)

SCHEMAS = (JOBS, FLEET, FLOWS, STOPS, DISTANCES)
