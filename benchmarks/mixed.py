"""Seeded missions that mix the features at random, judged by code apart from the planner's."""

import sys

from benchmarks import section
from support.mixed_judge import KINDS, NO_PLAN
from support.mixed_runs import Checked, check
from support.mixed_scenarios import CHANCES

SEEDS_SHOWN = 8


def feature_row(name: str, own: list[Checked]) -> list[object]:
    ends = [set(checked.codes) for checked in own]
    return [
        name,
        len(own),
        sum(codes == {"NONE"} for codes in ends),
        sum(not codes.isdisjoint(NO_PLAN) for codes in ends),
        sum("VIOLATION" in codes for codes in ends),
        sum("CANCELED" in codes for codes in ends),
        sum(bool(checked.faults) for checked in own),
    ]


def kind_row(kind: str, results: list[Checked]) -> list[object]:
    seeds = [own.seed for own in results if any(fault.kind == kind for fault in own.faults)]
    return [kind, len(seeds), ", ".join(map(str, seeds[:SEEDS_SHOWN]))]


def main() -> None:
    parser = section.parser(__doc__)
    parser.add_argument("--count", type=int, help="missions; 5,000, or 50 with --quick")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    options = parser.parse_args()
    count = options.count if options.count is not None else 50 if options.quick else 5000
    if count < 1:
        parser.error(f"--count must be 1 or more, not {count}")
    seeds = range(options.first, options.first + count)
    results = section.on_all_cores(check, seeds) if count > 1 else [check(options.first)]
    for checked in results:
        if checked.report:
            print(checked.report, end="\n\n", file=sys.stderr)
    header = ["Feature", "Missions", "Satisfied", "No plan", "Violated", "At the tick limit"]
    rows = [feature_row(name, [r for r in results if name in r.features]) for name in CHANCES]
    title = f"Seeds {seeds[0]:,} to {seeds[-1]:,}"
    section.table(title, [*header, "With a fault"], [feature_row("All", results), *rows])
    rows = [kind_row(kind, results) for kind in KINDS]
    section.table("Faults", ["Kind", "Missions", "First seeds"], rows)


if __name__ == "__main__":
    main()
