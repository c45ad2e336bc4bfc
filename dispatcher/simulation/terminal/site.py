"""The terminal's roads, its settings and the work of one ship."""

from itertools import pairwise

import numpy as np

from dispatcher.core.estimates.distributions import distribution_of
from dispatcher.core.model.specs import JobSpec, SequenceSlot, VehicleSpec
from dispatcher.layout.model import Edge, Layout, Node, Station
from dispatcher.settings.dss import CraneSettings
from dispatcher.settings.durations import UniformTime
from dispatcher.settings.engine import EngineSettings
from dispatcher.simulation.terminal.keys import TerminalKeys

STAGES = ("empty", "pick", "loaded", "set_down", "delay")
_BLOCK_ENTRY_M = 15.0


def quay_names(keys: TerminalKeys) -> list[str]:
    return [f"QC{number + 1}" for number in range(keys.quay_cranes)]


def cranes_of(keys: TerminalKeys) -> dict[str, CraneSettings]:
    yards = {f"B{number + 1}": keys.yard_crane for number in range(keys.blocks)}
    return dict.fromkeys(quay_names(keys), keys.quay_crane) | yards


def layout_of(keys: TerminalKeys) -> Layout:
    """A one-way lane under the quay cranes, a two-way lane along the blocks, and a crossing at each block."""
    crossings = [keys.block_pitch_m * number for number in range(max(keys.blocks, 2))]
    quay = [Node(f"q{number + 1}", x, 0) for number, x in enumerate(crossings)]
    lane = [Node(f"y{number + 1}", x, keys.apron_m) for number, x in enumerate(crossings)]
    blocks = [Node(f"b{n + 1}", crossings[n], keys.apron_m + _BLOCK_ENTRY_M) for n in range(keys.blocks)]
    edges = [Edge(a.id, b.id, keys.apron_m) for a, b in zip(quay, lane, strict=True)]
    edges += [Edge(a.id, b.id, _BLOCK_ENTRY_M) for a, b in zip(lane, blocks, strict=False)]
    edges += [Edge(a.id, b.id, keys.block_pitch_m) for a, b in pairwise(lane)]
    stations = [Station(f"B{number + 1}", (node.id,)) for number, node in enumerate(blocks)]
    for number, name in enumerate(quay_names(keys)):
        x = round(crossings[-1] * (number + 1) / (keys.quay_cranes + 1), 2)
        if (node := next((node for node in quay if abs(node.x - x) < 0.005), None)) is None:
            quay.append(node := Node(name.lower(), x, 0))
        stations.append(Station(name, (node.id,)))
    quay.sort(key=lambda node: node.x)
    edges += [Edge(a.id, b.id, b.x - a.x, one_way=True) for a, b in pairwise(quay)]
    return Layout([*quay, *lane, *blocks], edges, stations)


def settings_of(keys: TerminalKeys, base: EngineSettings) -> EngineSettings:
    """`base`, told of this terminal's cranes and vehicles."""
    speeds = {"speed_mps": keys.speed_mps, "loaded_speed_mps": keys.speed_mps}
    # For the policies that know nothing of cranes, until finished jobs teach them better.
    handling_s = _cycle_s(keys.quay_crane) + _cycle_s(keys.yard_crane) / 2
    setup = UniformTime(low_s=handling_s / 2, high_s=handling_s * 1.5)
    return base.model_copy(
        update={
            "cranes": cranes_of(keys),
            "dss": base.dss.model_copy(update={"motion": keys.motion}),
            "vehicles": base.vehicles.model_copy(update=speeds),
            "handling": base.handling.model_copy(update={"setup": setup}),
        }
    )


def fleet_of(keys: TerminalKeys, vehicles: int) -> list[VehicleSpec]:
    """Spread over the quay cranes, as if each had just finished a job."""
    quays, width = quay_names(keys), len(str(vehicles))
    return [VehicleSpec(f"AGV{at + 1:0{width}}", quays[at % len(quays)]) for at in range(vehicles)]


def _cycle_s(crane: CraneSettings) -> float:
    return sum(distribution_of(getattr(crane, stage)).mean_s for stage in STAGES)


def jobs_of(keys: TerminalKeys, random: np.random.Generator, start_s: float, prefix: str) -> list[JobSpec]:
    """The quay cranes take turns, and every block is used once, in random order, before any is used again."""
    quays, cycle_s, width = quay_names(keys), _cycle_s(keys.quay_crane), len(str(keys.boxes))
    blocks = np.concatenate([random.permutation(keys.blocks) for _ in range(keys.boxes // keys.blocks + 1)])
    bays = random.integers(1, round(keys.bays / 3) + 1, keys.boxes)
    jobs = []
    for number in range(keys.boxes):
        index, quay = divmod(number, len(quays))
        places = (f"B{blocks[number] + 1}", quays[quay])
        pickup, dropoff = places[::-1] if quay < keys.unloading_cranes else places
        jobs.append(
            JobSpec(
                f"{prefix}box{number + 1:0{width}}",
                pickup,
                dropoff,
                due=round(start_s + cycle_s * (1 + number / len(quays)), 3),
                sequence=SequenceSlot(quays[quay], index + 1),
                action_parameters={"gantry_m": float(bays[number] * keys.bay_m)},
            )
        )
    return jobs
