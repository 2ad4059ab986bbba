"""Plans against a cell-by-cell search of the product: `python -m benchmarks.optimality`.

Every plan is driven and judged by LTL's semantics. The run fails if any plan is wrong.
"""

import math
import random
import statistics
from functools import partial

from benchmarks.section import needs_data, on_all_cores, parser, table
from complt_ros.planning.plan import PlanOptions
from complt_ros.planning.planner import Planner
from support.trials import random_board, random_mission, read_patterns, trial, with_visits

BOARDS = 2000
HEADER = [
    "Missions",
    "Count",
    "Feasible",
    "Planned",
    "Patrols",
    "Invalid",
    "Extra regions",
    "Mean length / optimum",
    "Worst",
]


def on_board(patterns, options, seed):
    """A pattern, that pattern with visits, and a random mission."""
    rng = random.Random(seed)
    planner = Planner(random_board(seed), options)
    pattern = patterns[seed % len(patterns)]
    texts = (pattern, with_visits(pattern, rng), random_mission(rng))
    return [trial(planner, text) for text in texts]


def trials(patterns, boards, options):
    return on_all_cores(partial(on_board, patterns, options), range(boards))


def row(name, results, options):
    planned = [result for result in results if result.error is None]
    finite = [result for result in planned if result.cost and result.best.finite]
    ratios = [r.cost[1] / r.best.finite[1] for r in finite if r.best.finite[1]]
    extra = sum(r.cost[0] > r.best.finite[0] for r in finite)
    return (
        name,
        len(results),
        sum(result.best.exists for result in results),
        len(planned),
        sum(result.cost is None for result in planned),
        sum(not result.valid for result in planned),
        extra if options.crossing_cost == math.inf else "n/a",
        f"{statistics.mean(ratios):.4f}",
        f"{max(ratios):.2f}",
    )


def main():
    boards = 80 if parser(__doc__).parse_args().quick else BOARDS
    patterns = read_patterns(needs_data("formulas/menghi_patterns.tsv"))
    defaults = PlanOptions()
    shortest = PlanOptions(crossing_cost=0)
    unpinned = PlanOptions(False)
    names = ["Menghi patterns", "Menghi patterns with visits", "Templates and random formulas"]
    columns = zip(*trials(patterns, boards, defaults), strict=True)
    groups = [(name, results, defaults) for name, results in zip(names, columns, strict=True)]
    for name, options in (("`--crossing-cost 0`", shortest), ("`--no-pins`", unpinned)):
        results = sum(trials(patterns, boards // 4, options), [])
        groups.append((f"All three, {name}", results, options))
    title = f"{boards:,} random boards against a cell-by-cell search"
    table(title, HEADER, (row(*group) for group in groups))
    wrong = [
        result
        for _, results, options in groups
        for result in results
        if not (result.is_right(options.crossing_cost) if options.pins else result.valid)
    ]
    if wrong:
        raise SystemExit(f"{len(wrong)} plans are wrong, such as {wrong[0]}")


if __name__ == "__main__":
    main()
