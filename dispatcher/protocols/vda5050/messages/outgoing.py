"""Headers, actions and instant actions in the vehicle's own version."""

from typing import Any, TypeAlias

from pydantic_core import to_json

from dispatcher.protocols.base import Outgoing
from dispatcher.protocols.vda5050.memory import Memory
from dispatcher.times import to_iso

Json: TypeAlias = dict[str, Any]


def is_v3(memory: Memory) -> bool:
    return memory.version.lstrip("vV").startswith("3")


def instant_message(
    memory: Memory, action_type: str, action_id: str, parameters: Json, now_s: float, *, old_key: bool
) -> Outgoing:
    actions = [action_json(action_type, action_id, "NONE", parameters)]
    body = {"actions": actions, "instantActions": actions} if old_key else {"actions": actions}
    return with_header(memory, "instantActions", body, now_s)


def with_header(memory: Memory, name: str, body: Json, now_s: float) -> Outgoing:
    header_id = memory.header_ids[name] = (memory.header_ids.get(name, -1) + 1) % 2**32
    second, decimals = int(now_s), 3 if is_v3(memory) else 2
    header = {
        "headerId": header_id,
        "timestamp": f"{to_iso(second)[:-1]}.{int((now_s - second) * 10**decimals):0{decimals}}Z",
        "version": memory.version,
        "manufacturer": memory.address.manufacturer,
        "serialNumber": memory.address.serial,
    }
    return Outgoing(memory.address.topic(name), to_json(header | body))


def action_json(action_type: str, action_id: str, blocking: str, parameters: Json) -> Json:
    action: Json = {"actionType": action_type, "actionId": action_id, "blockingType": blocking}
    if parameters:
        action["actionParameters"] = [{"key": key, "value": value} for key, value in parameters.items()]
    return action
