"""The risk check against the wheeled robot's true path, and with 40 keep-outs on signals."""

import sys
from collections.abc import Iterator

from benchmarks import section
from complt_ros import NoPlanError
from support.hostile_signals import (
    CONSTRAINTS,
    KEEP_OUT,
    NEVER_INSIDE,
    Trial,
    hostile_run,
    keep_outs,
    plan_for_wheels,
)

KEEP_OUTS = 40


def trial_row(name: str, trials: list[Trial]) -> list[object]:
    safe = [trial for trial in trials if trial.is_free_of_risk]
    risky = [trial for trial in trials if trial.is_planned and not trial.is_free_of_risk]
    return [
        name,
        len(trials),
        len(safe),
        sum(trial.has_crossed for trial in safe),
        sum(trial.broke_its_word for trial in safe),
        sum(not trial.is_satisfied for trial in safe),
        len(risky),
        sum(bool(trial.broken) for trial in risky),
    ]


def keep_out_rows() -> Iterator[list[object]]:
    for name, forms in (("Keep out", KEEP_OUT), ("Never inside", NEVER_INSIDE)):
        for has_way_round in (True, False):
            case = [name, "yes" if has_way_round else "no"]
            try:
                plan = plan_for_wheels(keep_outs(KEEP_OUTS, forms, has_way_round))
            except NoPlanError as error:
                yield [*case, error.code.name, ""]
                continue
            answer = "not known" if plan.risks is None else len({r.signal for r in plan.risks})
            yield [*case, answer, f"{plan.planning_ms / 1e3:.2f}"]


def main() -> None:
    parser = section.parser(__doc__)
    parser.add_argument("--count", type=int, help="runs; 500, or 10 with --quick")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    options = parser.parse_args()
    count = options.count if options.count is not None else 10 if options.quick else 500
    if count < 1:
        parser.error(f"--count must be 1 or more, not {count}")
    trials = section.on_all_cores(hostile_run, range(options.first, options.first + count))
    for trial in trials:
        if trial.is_free_of_risk and (trial.broken or not trial.is_satisfied):
            print(f"{trial.story}; broken: {trial.broken or 'nothing'}", file=sys.stderr)
    header = ["Constraint", "Runs", "Reported free of risk", "Of those, cross the region"]
    header += ["Broken", "Not satisfied", "With a risk", "Of those, broken"]
    rows = [trial_row(name, [t for t in trials if t.constraint == name]) for name in CONSTRAINTS]
    section.table("A signal at the worst moment", header, [*rows, trial_row("All", trials)])
    header = ["Rule", "A way round", "Signals with a risk", "Plan (s)"]
    section.table(f"{KEEP_OUTS} keep-outs on signals", header, keep_out_rows())


if __name__ == "__main__":
    main()
