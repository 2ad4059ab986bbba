"""`complt ts`: print the pruned transition system."""

import argparse
import json

from complt_ros.cli import options
from complt_ros.logic.labels import describe, in_order


def add_parser(subparsers: options.Subparsers) -> None:
    parser = subparsers.add_parser("ts", help="print the pruned transition system")
    options.add_world(parser)
    options.add_pruning(parser)
    options.add_output(parser)
    parser.add_argument("--dot", action="store_true", help="print it for Graphviz")
    parser.set_defaults(run=_run)


def _run(args: argparse.Namespace) -> int:
    from complt_ros import api
    from complt_ros.viz.graphviz import to_dot

    world = api.load_world(args.world)
    *_, system = api.transition_systems(world, pruning=args.pruning).values()
    if args.plot:
        from complt_ros.viz.mission_plot import plot

        plot(api.region_grid_of(world), args.plot, transition_system=system, title=world.name)
    labels = dict(sorted(system.nodes(data="labels")))
    edges = [(a, b, in_order(system.edges[a, b]["policies"])) for a, b in sorted(system.edges)]
    if args.json:
        states = [{"id": state, "labels": sorted(held)} for state, held in labels.items()]
        transitions = [
            {"from": a, "to": b, "policies": [sorted(policy) for policy in policies]}
            for a, b, policies in edges
        ]
        print(json.dumps({"states": states, "transitions": transitions}))
    elif args.dot:
        print(to_dot(system))
    else:
        print(f"{len(labels)} states, {len(edges)} transitions")
        for state, held in labels.items():
            print(f"q{state}  {describe(held)}")
            for _, b, policies in (edge for edge in edges if edge[0] == state):
                print(f"    -> q{b}  under {', '.join(map(describe, policies))}")
    return 0
