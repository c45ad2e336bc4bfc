"""A hall whose vehicles stand wherever a test puts them, and only listen to their orders."""

from dispatcher.core.model import events
from dispatcher.core.model.specs import JobSpec, VehicleSpec
from tests.protocols.vda5050.hall import Hall
from tests.protocols.vda5050.strict_vehicle import StrictVehicle

VERSIONS = ["2.0.0", "2.1.0", "3.0.0"]


class Forklift(StrictVehicle):
    """It knows its map, and takes any action in its stride."""

    map_id, listens_only = "hall", False

    def hear(self, name, body):
        if not self.listens_only:
            super().hear(name, body)

    def _work(self, action, step_s):
        if action["actionType"] in ("pick", "drop", "startCharging"):
            super()._work({"actionParameters": []} | action, step_s)
        else:
            self.actions[action["actionId"]][1], self.due, self.has_news = "FINISHED", self.due[1:], True
            self.handled.append((action["actionType"], None, self.last_node))

    def state(self, now_s):
        state = super().state(now_s)
        state["mobileRobotPosition" if self.v3 else "agvPosition"]["mapId"] = self.map_id
        return state


class Yard(Hall):
    def __init__(self, version, layout, types=(), vda5050=(), **settings):
        """`types` gives the type of each serial number."""
        listed = [VehicleSpec(serial, vehicle_type=name) for serial, name in dict(types).items()]
        super().__init__(version, layout, listed, vda5050={"horizon_nodes": 200} | dict(vda5050), **settings)

    def put(self, serial, node, listens_only=True, **traits):
        vehicle = self.vehicles[serial] = Forklift(serial, self.version, self.layout, node)
        map_id = self.layout.nodes[self.layout.node_index[node]].map_id or "hall"
        vars(vehicle).update({"map_id": map_id, "listens_only": listens_only} | traits)
        return vehicle

    def give(self, serial, pickup, dropoff, **fields):
        spec = JobSpec(f"job-{serial}", pickup, dropoff, vehicle=serial, **fields)
        self.apply(events.JobSubmitted(self.now_s, spec))

    def first_orders(self):
        self.run(1.5)
        return {serial: orders[0] for serial in self.vehicles if (orders := self.orders(serial))}


def order_for(version, layout, start, pickup, dropoff, *, kind=None, vda5050=(), job=(), **traits):
    """The first order of a lone vehicle, or None."""
    yard = Yard(version, layout, {"V": kind}, vda5050)
    yard.put("V", start, **traits)
    yard.give("V", pickup, dropoff, **dict(job))
    return yard.first_orders().get("V")


def parameters_of(action):
    return {each["key"]: each["value"] for each in action.get("actionParameters", ())}


def action_at(order, action_type):
    """The id of the node that has the action, and the action."""
    (found,) = [
        (n["nodeId"], a) for n in order["nodes"] for a in n["actions"] if a["actionType"] == action_type
    ]
    return found


def summary(actions):
    return [(each["actionType"], each["blockingType"]) for each in actions]


def fields_of(edge):
    """An edge's optional fields."""
    always = ("edgeId", "sequenceId", "released", "actions", "startNodeId", "endNodeId")
    return {key: value for key, value in edge.items() if key not in always}
