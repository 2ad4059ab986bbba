import random
from collections import Counter

import pytest
import yaml

from complt_ros.abstraction import pruning as stages
from complt_ros.world.grid.region_grid import RegionGrid
from complt_ros.world.io.world_file import load_world
from support.boards import BOXMAN, random_world
from support.bruteforce import mv_exits
from support.planned import lettered
from support.shared import shared
from support.trials import random_board

KEYS = {frozenset(labels): key for key, labels in BOXMAN.items()} | {frozenset(): "."}
KEYS |= {frozenset(letter): letter for letter in "abc"}

# The paper's states, by a cell of each in the example `nested`.
CELLS = [(2, 2), (1, 1), (0, 0), (1, 12), (2, 13), (7, 2), (6, 12), (7, 13)]
# Its Figs. 4 to 8. "12:ac." is a transition from q1 to q2 with the policies a, c and free space.
LABELLED = "01:ac. 12:ac. 23:ac 34:c 10:b 21:ab 32:abc. 43:abc. 52:abc. 25:a"
FIGURES = {
    "labelled": LABELLED + " 62:abc. 76:abc. 26:ac 67:c",
    "merged": LABELLED,
    "disambiguated": "01:ac. 12:ac. 23:c 34:c 10:b 21:b 32:ab. 43:abc. 52:abc. 25:",
    "feasible": "01:ac. 12:c. 23:c 34:c 10:b 21:b 32:b. 43:ab. 52:bc. 25:",
    "pruned": "01:ac 12:c 23:c 34:c 10:b 21:b 32:b 43:ab 52:bc",
}


def prune(region_grid, pruning="mv"):
    return {name: s.to_networkx() for name, s in stages.prune(region_grid, pruning).items()}


def states_of(system):
    return {region: state for state, regions in system.nodes(data="regions") for region in regions}


def rows(system):
    key = {state: KEYS[labels] for state, labels in system.nodes(data="labels")}
    edges = system.edges(data="policies")
    return sorted([key[u], key[v], "".join(sorted(map(KEYS.get, held)))] for u, v, held in edges)


@pytest.mark.parametrize("name", ["nested", "boxman1", "boxman2"])
def test_the_papers_worlds(name):
    expected = yaml.safe_load(shared("paper/pruned.yaml").read_text())[name]
    region_grid = RegionGrid(load_world(shared(f"paper/{name}.yaml")))
    assert rows(prune(region_grid)["pruned"]) == sorted(expected)


@pytest.mark.parametrize("pruning", ["mv", "hops"])
@pytest.mark.parametrize("stage", FIGURES)
def test_figures_4_to_8(stage, pruning):
    region_grid = RegionGrid(load_world("nested"))
    system = prune(region_grid, pruning)[stage]
    state = [states_of(system)[region_grid.region_at(cell).id] for cell in CELLS]
    assert len(system) == (8 if stage == "labelled" else 6)
    assert {(u, v): set(map(KEYS.get, held)) for u, v, held in system.edges(data="policies")} == {
        (state[int(edge[0])], state[int(edge[1])]): set(edge[3:]) for edge in FIGURES[stage].split()
    }


@pytest.mark.parametrize(
    "name, edges",
    [
        ("boxman1", ".B .b .p .w Bb Bp Bw bB pB wB"),
        ("boxman2", ".P .b .p .w BP Bb Bp Bw PB bB pB wB"),
    ],
)
def test_hops_give_figures_9a_and_10a(name, edges):
    system = prune(RegionGrid(load_world(name)), "hops")["pruned"]
    assert rows(system) == sorted([u, v, v] for u, v in edges.split())


def test_branches_with_cycles_merge():
    system = prune(RegionGrid(lettered("ab..ab c....c")))["merged"]
    assert len(system) == 6 + 1
    system = prune(RegionGrid(lettered("ab..ba c....c")))["merged"]
    assert sorted(len(regions) for _, regions in system.nodes(data="regions")) == [1, 2, 2, 2]


@pytest.mark.parametrize("grid, entered", [("abcda", []), ("abcdda", ["b"]), ("abccda", [])])
def test_a_policy_is_lost_to_a_tie_or_to_any_cell_that_goes_another_way(grid, entered):
    region_grid = RegionGrid(lettered(grid))
    system = prune(region_grid)["pruned"]
    leaving = system[states_of(system)[region_grid.region_at((0, 2)).id]]
    kept = [state for state, edge in leaving.items() if frozenset("a") in edge["policies"]]
    assert [KEYS[system.nodes[state]["labels"]] for state in kept] == entered


def broken_promises(region_grid, system):
    """How many kept policies may lead elsewhere than their transition says, and how many not."""
    state = states_of(system)
    exits = {policy: mv_exits(region_grid, policy) for policy in region_grid.label_sets}
    return Counter(
        all(
            {state[r] for r in exits[policy][region]} == {v}
            for region in system.nodes[u]["regions"]
        )
        for u, v, policies in system.edges(data="policies")
        for policy in policies
    )


@pytest.mark.parametrize("seed", range(40))
def test_theorems_1_and_2_the_system_is_deterministic_and_every_policy_keeps_its_word(seed):
    region_grid = random_board(seed)
    system = prune(region_grid)["pruned"]
    uses = Counter((u, policy) for u, _, held in system.edges(data="policies") for policy in held)
    assert set(uses.values()) == {1}
    assert all(policy and policy != system.nodes[u]["labels"] for u, policy in uses)
    assert set(broken_promises(region_grid, system)) == {True}


def test_hops_keep_policies_that_the_robot_may_not_follow():
    boards = [RegionGrid(random_world(random.Random(seed), items=24)) for seed in range(5)]
    assert sum(
        broken_promises(region_grid, prune(region_grid, "hops")["pruned"])[False]
        for region_grid in boards
    )
