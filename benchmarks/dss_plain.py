"""The rollouts of a loading terminal, one by one in plain Python: the reference for the vectorised ones."""

import math

from dispatcher.policies.dss.problem import FETCH, TURN


class PlainRollouts:
    """Copies the draws and the starting state into lists, so that no rollout touches an array."""

    def __init__(self, start):
        problem, tables = start.problem, start.tables
        assert not (tables.has_unloads or tables.points_matter or start.owner.size) and problem.able is None
        self.rule, self.weights, self.line = problem.rule, problem.weights.tolist(), problem.line.tolist()
        self.deadline_s, self.drive_s = problem.deadline_s.tolist(), problem.drive_s.tolist()
        self.carry_s, self.end_place = problem.carry_s[0].tolist(), problem.end_place[0].tolist()
        self.crane, self.pull_in_s = problem.crane.tolist(), problem.pull_in_s.tolist()
        self.ready_s = problem.ready_s.tolist()
        times = (tables.before_s, tables.handover_s, tables.after_s)
        self.times_s = [
            [[each[visit, sample :: tables.samples].tolist() for each in times] for visit in (FETCH, TURN)]
            for sample in range(tables.samples)
        ]
        self.lots = [tables.lots[sample :: tables.samples].tolist() for sample in range(tables.samples)]
        state = (start.free_s, start.place, start.line, start.delay_s, start.next, start.crane_free_s)
        self.starts = list(zip(*(each.tolist() for each in state), strict=True))

    def roll_out(self, candidates):
        return [[self._one(job, slot, at) for at in range(len(self.starts))] for job, slot in candidates]

    def _visit(self, visit, job, arrival_s, asked_s, crane_free_s, sample):
        before_s, handover_s, after_s = self.times_s[sample][visit]
        crane = self.crane[visit][job]
        ready_s = max(crane_free_s[crane], asked_s) + before_s[job]
        start_s = max(ready_s, arrival_s + self.pull_in_s[visit][job])
        left_s = start_s + handover_s[job]
        crane_free_s[crane] = left_s + after_s[job]
        return left_s, max(start_s, 0) - max(ready_s, 0)

    def _longest_waiting(self, jobs, now_s, line, crane_free_s, sample):
        def rank(job):
            if self.deadline_s[job] == math.inf:
                return math.inf
            ready_s = max(crane_free_s[self.crane[TURN][job]], self.ready_s[job])
            return ready_s - now_s if ready_s < now_s else line.count(self.line[job]) + self.lots[sample][job]

        return min(jobs, key=rank)

    def _one(self, job, slot, sample):
        free_s, place, line, delay_s, next_jobs, crane_free_s = map(list, self.starts[sample])
        now_s, score_s, done = 0.0, 0.0, 0
        while True:
            free_s[slot], line[slot] = math.inf, -1
            if self.deadline_s[job] < math.inf:
                arrival_s = now_s + self.drive_s[place[slot]][job]
                reach_s = (
                    self._visit(FETCH, job, arrival_s, now_s, crane_free_s, sample)[0] + self.carry_s[job]
                )
                free_s[slot], delay_s[slot] = self._visit(
                    TURN, job, reach_s, self.ready_s[job], crane_free_s, sample
                )
                place[slot], line[slot] = self.end_place[job], self.line[job]
                next_jobs[self.line[job]] = job + 1
            now_s = min(free_s)
            slot = free_s.index(now_s)
            if line[slot] >= 0:
                score_s += self.weights[done] * delay_s[slot]
                done, line[slot] = done + 1, -1
                if done == len(self.weights):
                    return score_s
            if self.rule == "edf":
                job = min(next_jobs, key=self.deadline_s.__getitem__)
            else:
                job = self._longest_waiting(next_jobs, now_s, line, crane_free_s, sample)
