"""Courses as plain data, from which traffic control carries on exactly."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

from dispatcher.layout.model import Layout
from dispatcher.traffic.control import TrafficControl
from dispatcher.traffic.course import Course, Notes, Reservation, Step, Stop
from dispatcher.traffic.relocation import Position, Relocation
from dispatcher.traffic.rounds import Schedule


class SavedStep(NamedTuple):
    node: str
    drive_s: float
    depart_s: float
    arrive_s: float
    is_barred: bool
    ranks: tuple[float, ...]
    """Its place in the queue of each zone that it still needs."""


@dataclass(slots=True)
class SavedCourse:
    name: str
    steps: tuple[SavedStep, ...]
    base: int
    stops: tuple[Stop, ...]
    stop_steps: tuple[int, ...]
    notes: Notes
    end_s: float | None
    """When an obstacle is expected to leave."""
    positions: tuple[Position, ...]
    """Of the nodes of its base, in case the next layout lacks them."""


@dataclass(slots=True)
class SavedTraffic:
    schedule: Schedule
    diameters_m: tuple[float, ...]
    digest: int
    """Of the plant."""
    holds: dict[str, tuple[float, int]]
    """For picks and for drops: the time that they are expected to take, and how many were seen."""
    courses: list[SavedCourse]


def save(course: Course, layout: Layout) -> SavedCourse:
    ids, base = layout.node_ids, course.base
    steps = [
        SavedStep(
            ids[step.node], step.drive_s, step.depart_s, step.arrive_s, step.is_barred,
            tuple([each.rank for each in step.opens]) if index > base else (),
        )
        for index, step in enumerate(course.steps)
    ]  # fmt: skip
    stop_steps = tuple(map(course.steps.index, course.stop_steps))
    end_s = None if course.end.arrive_s == float("inf") else course.end.arrive_s
    nodes = [layout.nodes[step.node] for step in course.steps[: base + 1]]
    positions = tuple([(node.x, node.y, node.map_id) for node in nodes])
    return SavedCourse(
        course.name, tuple(steps), base, course.stops, stop_steps, replace(course.notes), end_s, positions
    )


def restore(control: TrafficControl, layout: Layout, courses: Iterable[tuple[Course, SavedCourse]]) -> None:
    """Onto the same zones as they were saved from."""
    reservations, ranks = control.reservations, list[tuple[Reservation, float]]()
    for course, saved in courses:
        control.courses[course.name] = course
        course.notes, course.stops = replace(saved.notes), saved.stops
        for index, each in enumerate(saved.steps):
            step = Step(layout.node_index[each.node], each.drive_s, each.depart_s, each.arrive_s)
            if index:
                reservations.extend(course, step)
            else:
                reservations.place(course, step.node, each.arrive_s)
                step = course.steps[0]
                step.drive_s, step.depart_s = each.drive_s, each.depart_s
            step.is_barred = each.is_barred
            if index > saved.base:
                ranks += zip(step.opens, each.ranks, strict=True)
            elif index:
                reservations.grant(course)
        course.plan_stops([course.steps[index] for index in saved.stop_steps])
        if saved.end_s is not None:
            course.end.arrive_s = saved.end_s
    reservations.reorder(ranks)
    reservations.changed.clear()
    reservations.woken.clear()


def restore_base(control: TrafficControl, relocation: Relocation, course: Course, saved: SavedCourse) -> None:
    """Onto other zones. The space of its base stays held, and the rest is planned again."""
    base = [step.node for step in saved.steps[: saved.base + 1]]
    if nodes := relocation.nodes_to_hold(base, saved.positions):
        course.notes = replace(saved.notes, unreachable=(), diameter_m=course.notes.diameter_m)
        control.place(course, nodes, saved.notes.since_s, is_astride=saved.notes.is_astride)
        course.mark_barred()


def shift_times(control: TrafficControl, step_s: float) -> None:
    """After the clock has jumped."""
    schedule = control.schedule
    schedule.last_round_s += step_s
    schedule.moved_s += step_s
    schedule.is_stale, schedule.next_round_s = True, schedule.last_round_s
    for course in control.courses.values():
        notes = course.notes
        notes.since_s += step_s
        notes.linger_until_s += step_s
        notes.retry_s = notes.reviewed_s = 0.0
        notes.halted_s = None if notes.halted_s is None else notes.halted_s + step_s
        notes.stuck_s = None if notes.stuck_s is None else notes.stuck_s + step_s
        control.reservations.changed[course.name] = course
