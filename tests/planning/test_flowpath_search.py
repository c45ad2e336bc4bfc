import random
from collections import Counter

import numpy as np
import pytest

from dispatcher.planning.budget import Budget
from dispatcher.planning.flowpath.chains import Chains
from dispatcher.planning.flowpath.judge import Judge
from dispatcher.planning.flowpath.moves import Neighbourhood
from dispatcher.planning.flowpath.plant import Plant
from dispatcher.planning.flowpath.rewrite import directed_layout
from dispatcher.planning.flowpath.start import LongTermMemory, by_volume, first_design
from dispatcher.planning.flowpath.tabu import TabuList
from tests.planning.plants import cells, cost_of, grid, random_flows, sketch


def judge_of(layout, flows):
    plant = Plant(layout, flows)
    return Judge(Chains(plant), np.full(len(plant.aisles), np.inf))


def start_of(judge, rng):
    return first_design(judge.chains, by_volume(judge.chains), rng, Budget())


def layout_of(judge, design):
    return directed_layout(judge.chains.plant, judge.directions(design))


def test_aisles_that_meet_at_a_plain_node_become_one_chain():
    chains = judge_of(*cells(4)).chains
    assert (chains.junctions, len(chains), len(chains.groups)) == (5, 8, 8)


def test_the_two_rails_of_a_ladder_turn_together():
    chains = judge_of(sketch("a-b b-c c-d e-f f-g g-h a-e b-f c-g d-h"), {("a", "h"): 1.0}).chains
    assert sorted(map(len, chains.groups)) == [1, 1, 1, 1, 2]


def test_the_start_gives_the_busiest_pair_its_shortest_way():
    layout = grid(5, 5, random.Random(0))
    busiest = {("0-1", "4-3"): 9.0}
    judge = judge_of(layout, {("4-3", "0-1"): 8.0, **busiest})
    start = layout_of(judge, start_of(judge, np.random.default_rng(0)))
    assert cost_of(start, busiest) == cost_of(layout, busiest)


@pytest.mark.parametrize(("columns", "rows"), [(3, 3), (12, 2), (6, 5), (9, 9)])
def test_every_neighbour_costs_what_a_fresh_evaluation_says(columns, rows):
    layout = grid(columns, rows, rng := random.Random(columns))
    flows = random_flows(layout, rng, 25)
    judge, draws = judge_of(layout, flows), np.random.default_rng(0)
    design, neighbourhood = start_of(judge, draws), Neighbourhood(judge.costs, draws)
    assert judge.costs.of_one(design) == cost_of(layout_of(judge, design), flows)
    kinds = set()
    for moves, costs in neighbourhood.batches(design, Budget()):
        assert costs.tolist() == [judge.costs.of_one(other) for other in neighbourhood.apply(design, moves)]
        kinds |= {len(set(move)) for move in moves[np.isfinite(costs)].tolist()}
    assert kinds == {1, 2}


def test_a_design_with_ways_in_and_out_everywhere_can_still_be_infeasible():
    layout = sketch("a-b b-c c-a d-e e-f f-d a-d b-e c-f")
    judge = judge_of(layout, {("a", "b"): 1.0})
    designs = (np.arange(2**9)[:, None] >> np.arange(len(judge.chains))) & 1 == 1
    hopeful = designs[judge.costs.have_ways_in_and_out(designs)]
    costs = judge.costs.of(hopeful, Budget()).tolist()
    assert np.inf in costs
    assert costs == [cost_of(layout_of(judge, design), {("a", "b"): 1.0}) for design in hopeful]


def test_a_tabu_move_must_beat_its_recorded_cost_until_it_leaves_the_list():
    tabu, moves = TabuList(groups=4, length=2), np.array([[0, 0], [0, 3], [3, 3]])
    tabu.add(moves[0], 100.0)
    assert tabu.to_beat(moves) == pytest.approx([100, 100, np.inf])
    tabu.add(np.array([1, 2]), 90.0)
    assert np.isinf(tabu.to_beat(moves)).all()


def test_a_pair_gets_a_rank_less_often_the_more_it_has_had_it():
    memory = LongTermMemory(2, np.random.default_rng(0))
    for _ in range(3):
        list(memory.remember([0, 1]))
    orders = Counter(tuple(memory.draw()) for _ in range(2000))
    assert set(orders) == {(0, 1), (1, 0)}
    assert orders[0, 1] / 2000 == pytest.approx(0.25 / 1.25, abs=0.03)
