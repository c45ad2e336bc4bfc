"""Keeps traffic control in step with the fleet. The engine calls it at the end of every step."""

from dataclasses import replace

from dispatcher.core.fleet import Fleet
from dispatcher.core.model import events
from dispatcher.core.model.decisions import Decision, TrafficWait
from dispatcher.core.model.state import Vehicle
from dispatcher.core.traffic import clearances, positions
from dispatcher.core.traffic.errands import Errands
from dispatcher.settings.traffic import TrafficSettings
from dispatcher.traffic import saved
from dispatcher.traffic.control import TrafficControl
from dispatcher.traffic.course import Course, Notes
from dispatcher.traffic.network import Network, plant_of
from dispatcher.traffic.relocation import Relocation
from dispatcher.traffic.rounds import Schedule
from dispatcher.traffic.saved import SavedCourse, SavedTraffic
from dispatcher.traffic.zones import has_class, size_classes


class TrafficController:
    def __init__(self, fleet: Fleet, settings: TrafficSettings, state: SavedTraffic | None) -> None:
        self._fleet, self._settings = fleet, settings
        self._errands = Errands(fleet, dict(state.holds) if state else {})
        self._restore(state or SavedTraffic(Schedule(), (), 0, {}, []))

    # What is stored.

    def _restore(self, state: SavedTraffic) -> None:
        """Where the zones have changed, each vehicle keeps its base and is planned anew."""
        fleet, sizes_m = self._fleet, state.diameters_m
        stored = [each for each in state.courses if each.name in fleet.vehicles]
        diameters_m = {self.diameter_m(name) for name in (*fleet.listed, *(each.name for each in stored))}
        if not (sizes_m and all(has_class(sizes_m, diameter_m) for diameter_m in diameters_m)):
            sizes_m = size_classes(diameters_m or [self._settings.vehicle_diameter_m])
        self.plant = plant_of(fleet.layout, sizes_m)
        self.control = TrafficControl(self._settings, replace(state.schedule))
        fleet.courses = self.control.courses
        pairs = [(self._new_course(each.name), each) for each in stored]
        if state.digest == self.plant.digest and all(
            c.notes.diameter_m == s.notes.diameter_m for c, s in pairs
        ):
            saved.restore(self.control, fleet.layout, pairs)
        else:
            relocation = Relocation(fleet.layout, sizes_m[-1])
            for course, each in sorted(pairs, key=lambda pair: pair[0].name):
                saved.restore_base(self.control, relocation, course, each)

    def save(self, *, with_courses: bool = True) -> SavedTraffic:
        names = sorted(self.control.courses) if with_courses else []
        courses = [course for name in names if (course := self.save_course(name))]
        sizes_m, holds = self.plant.zones.diameters_m, dict(self._errands.holds)
        return SavedTraffic(replace(self.control.schedule), sizes_m, self.plant.digest, holds, courses)

    def save_course(self, name: str) -> SavedCourse | None:
        course = self.control.courses.get(name)
        return saved.save(course, self.plant.layout) if course else None

    # The vehicles' builds.

    def diameter_m(self, name: str) -> float:
        fleet = self._fleet
        if name in fleet.profiles:
            diameter_m = fleet.profiles[name].diameter_m
        else:
            modelled = fleet.layout.vehicle(name)
            diameter_m = fleet.listed[name].diameter_m or (modelled.diameter_m if modelled else None)
        return diameter_m or self._settings.vehicle_diameter_m

    def _networks(self, name: str) -> tuple[Network, Network]:
        fleet, diameter_m = self._fleet, self.diameter_m(name)
        profile = fleet.profiles[name]
        closed = frozenset(node for place in fleet.closed_places for node in fleet.layout.target(place) or ())
        return (
            self.plant.network(profile.empty_roads, profile.speed_mps, diameter_m, closed, loaded=False),
            self.plant.network(
                profile.loaded_roads, profile.loaded_speed_mps, diameter_m, closed, loaded=True
            ),
        )

    def _new_course(self, name: str) -> Course:
        return Course(name, *self._networks(name), Notes(diameter_m=self.diameter_m(name)))

    def _make_zones_for(self, name: str) -> None:
        """For a vehicle that is new, or has a new size."""
        course, diameter_m = self.control.courses.get(name), self.diameter_m(name)
        sizes_m = self.plant.zones.diameters_m
        if course.notes.diameter_m == diameter_m if course else has_class(sizes_m, diameter_m):
            return
        state = self.save()
        if not has_class(sizes_m, diameter_m):
            names = (*self._fleet.listed, *self.control.courses, name)
            state.diameters_m = size_classes(map(self.diameter_m, names))
        self._restore(state)
        self._fleet.changes.vehicles.update(self.control.courses)

    # What happens.

    def take(self, event: events.Event) -> None:
        """After the rest of the engine has."""
        fleet = self._fleet
        match event:
            case events.VehicleReported():
                self._take_report(event)
            case events.TrafficRound():
                self.control.plan(fleet.now_s)
                self._errands.recall_parked_blockers(self.control)
                clearances.report_blockages(fleet, self.control, self._settings.blocked_s)
                fleet.changes.traffic = True
            case events.Resumed() | events.SiteCommanded(action="reload"):
                self._check_all()
            case events.ClockStepped():
                saved.shift_times(self.control, event.step_s)
                fleet.changes.traffic = True

    def _take_report(self, report: events.VehicleReported) -> None:
        fleet, progress = self._fleet, report.progress
        vehicle = fleet.vehicles.get(report.vehicle)
        if vehicle is None or vehicle.late_reports:
            return
        if progress is None:
            self._take_obstacle(vehicle)
            return
        self._make_zones_for(vehicle.id)
        course = self.control.courses.get(vehicle.id)
        if progress.node is not None and progress.node in fleet.layout.node_index:
            nodes = positions.nodes_under(
                fleet.layout, vehicle, progress.node, is_between=progress.is_between
            )
            if course is not None and course.notes.is_controlled:
                positions.follow(self.control, course, nodes, progress, fleet.now_s)
            else:
                course = course or self._new_course(vehicle.id)
                course.notes.is_controlled = True
                self.control.place(course, nodes, fleet.now_s, is_astride=len(nodes) > 1)
                fleet.changes.vehicles.add(vehicle.id)
        if vehicle.stalled:
            fleet.changes.vehicles.add(vehicle.id)
        if course is not None and course.notes.load != progress.load:
            course.notes.load = progress.load
            self.control.reservations.changed[vehicle.id] = course
            fleet.changes.vehicles.add(vehicle.id)

    def _take_obstacle(self, vehicle: Vehicle) -> None:
        fleet, course, nodes = self._fleet, self.control.courses.get(vehicle.id), list[int]()
        if course is not None and course.notes.is_controlled:
            return  # only a report from its own protocol can free what it was granted
        if self._settings.obstacles:
            self._make_zones_for(vehicle.id)
            course = self.control.courses.get(vehicle.id)
            reach_m = (self.diameter_m(vehicle.id) + self.plant.zones.diameters_m[-1]) / 2
            nodes = positions.nodes_under_obstacle(fleet.layout, vehicle, reach_m)
        if course is not None and not nodes:
            self.control.remove(course, fleet.now_s)
        elif nodes and (course is None or {step.node for step in course.steps} != set(nodes)):
            course = course or self._new_course(vehicle.id)
            course.notes.is_controlled = False
            self.control.place(course, nodes, fleet.now_s)

    def _check_all(self) -> None:
        """After a start, a reload or a closure. Every vehicle is sent its clearance again."""
        fleet = self._fleet
        for name, course in sorted(self.control.courses.items()):
            if name in fleet.vehicles:
                course.empty, course.loaded = self._networks(name)
                self.control.check_roads(course, fleet.now_s)
        self.control.note_roads_opened(fleet.now_s)
        fleet.changes.vehicles.update(self.control.courses)
        fleet.changes.traffic = True

    def end_step(self) -> list[Decision]:
        fleet, changes = self._fleet, self._fleet.changes
        if "closures" in changes.site:
            self._check_all()
        if changes.vehicles or changes.jobs:
            for name in sorted(
                changes.vehicles | {job.vehicle for job in changes.jobs.values() if job.vehicle}
            ):
                self._follow_vehicle(name)
        changed, waits = self.control.release(fleet.now_s)
        changes.courses.update([course.name for course in changed])
        decisions: list[Decision] = [
            clearances.clearance_of(fleet, course)
            for course in changed
            if course.steps and course.notes.is_controlled
        ]
        for course, node, seconds in waits:
            fleet.vehicles[course.name].watch = None
            decisions.append(
                TrafficWait(course.name, fleet.layout.node_ids[node], round(seconds, 3), course.notes.errand)
            )
        return decisions

    def _follow_vehicle(self, name: str) -> None:
        fleet, control = self._fleet, self.control
        vehicle, course = fleet.vehicles.get(name), control.courses.get(name)
        if course is None:
            return
        if vehicle is None:
            control.remove(course, fleet.now_s)
        elif course.notes.is_controlled:
            profile = fleet.profiles[name]
            builds = (
                course.empty.roads,
                course.empty.speed_mps,
                course.loaded.roads,
                course.loaded.speed_mps,
            )
            if builds != (
                profile.empty_roads,
                profile.speed_mps,
                profile.loaded_roads,
                profile.loaded_speed_mps,
            ):
                course.empty, course.loaded = self._networks(name)
                control.check_roads(course, fleet.now_s)
            is_halted = (
                vehicle.presence != "present" or vehicle.status == "unavailable" or vehicle.pause is not None
            )
            # One that has stalled at the end of its base needs more of it to show that it can move again.
            control.set_halted(course, is_halted or (vehicle.stalled and course.base > 0), fleet.now_s)
            control.set_pinned(course, vehicle.sent_to_charge and vehicle.charging, fleet.now_s)
            self._errands.renew(control, vehicle, course)
