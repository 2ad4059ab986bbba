"""A plan and a result as `complt plan` and `complt run` print them."""

import itertools
import math
from typing import TYPE_CHECKING, Any

from complt_ros.errors import CompltError, NoPlanError
from complt_ros.logic.labels import describe
from complt_ros.planning.plan import Plan
from complt_ros.planning.steps import Step

if TYPE_CHECKING:
    from complt_ros.standalone.simulation import Result

Record = dict[str, Any]


def _step_record(step: Step) -> Record:
    return {
        "policy": sorted(step.policy),
        "word": [sorted(letter) for letter in step.word],
        "pinned": step.pinned,
        "length_m": round(step.length_m, 6),
        "estimated_s": round(step.estimated_s, 3),
        **{key: value for key in ("action", "wait_for") if (value := getattr(step, key))},
    }


def plan_record(plan: Plan) -> Record:
    risks = plan.risks and [vars(risk) | {"place": sorted(risk.place)} for risk in plan.risks]
    return {
        "formula": plan.formula,
        "status": "planned",
        "error_code": 0,
        "message": plan.message,
        "prefix": [_step_record(step) for step in plan.prefix],
        "cycle": [_step_record(step) for step in plan.cycle],
        "length_m": round(plan.length_m, 6),
        "estimated_s": round(plan.estimated_s, 3),
        "proven_shortest": plan.proven_shortest,
        "planning_ms": round(plan.planning_ms, 3),
        "risks": risks,
    }


def result_record(result: "Result") -> Record:
    return {
        "status": "satisfied" if result.satisfied else "failed",
        "error_code": int(result.error_code),
        "message": result.message,
        "observation": result.observation,
        "driver": result.driver or None,
        "word": [sorted(letter) for letter in result.word],
        "path": [[round(x, 6), round(y, 6)] for x, y in result.path],
        "cycle_start": result.cycle_start,
        "lap_start": result.lap_start,
        "seconds": result.seconds,
        "collisions": result.collisions,
        "trace": [
            {
                "tick": entry.tick,
                "t": entry.t,
                "at": [round(x, 6) for x in entry.at],
                "true": sorted(entry.true),
            }
            for entry in result.trace
        ],
    }


def failure_record(formula: str, error: CompltError, executes: bool) -> Record:
    record = plan_record(Plan(formula, (), proven_shortest=False, message=error.message))
    record["status"] = "no_plan" if isinstance(error, NoPlanError) else "error"
    record |= {"error_code": int(error.code), "length_m": None, "planning_ms": None}
    record |= {"estimated_s": None, "risks": None, "read_back": None, "warnings": []}
    nothing_ran: Record = {"observation": None, "word": [], "path": [], "cycle_start": None}
    nothing_ran |= {
        "driver": None,
        "lap_start": None,
        "seconds": None,
        "collisions": 0,
        "trace": [],
    }
    return record | (nothing_ran if executes else {})


def as_text(plan: Plan, read_back: str, result: "Result | None") -> str:
    lines = [plan.formula, f"  {read_back}"]
    for number, step in enumerate(plan.prefix + plan.cycle):
        if number == len(plan.prefix):
            lines.append("  each lap:")
        if step.action or step.wait_for:
            lines.append(f"  {number + 1}. {'do' if step.action else 'wait for'} ")
            lines[-1] += step.action or step.wait_for
            continue
        via = ", ".join(describe(letter) for letter in step.word[:-1])
        until = describe(step.word[-1]) if step.word and step.word[-1] != step.policy else ""
        notes = [via and f"via {via}", until and f"until {until}", "pinned" if step.pinned else ""]
        remarks = "; ".join([f"{step.length_m:.1f} m", *filter(None, notes)])
        lines.append(f"  {number + 1}. {describe(step.policy)}  ({remarks})")
    lines.append(f"  planned {plan.length_m:.1f} m in {plan.planning_ms:.1f} ms")
    if plan.estimated_s:
        lines.append(f"  it takes about {plan.estimated_s:.0f} s")
    if plan.message:
        lines.append(f"  {plan.message}")
    if plan.risks is None:
        lines.append("  the risks are not known: the check was too large")
    lines += [f"  risk: {risk}" for risk in plan.risks or ()]
    if result:
        outcome = "satisfied" if result.satisfied else "failed"
        effort = f"{len(result.path) - 1} moves"
        if result.seconds is not None:
            metres = sum(itertools.starmap(math.dist, itertools.pairwise(result.path)))
            effort = f"{metres:.1f} m in {result.seconds:.1f} s"
        collisions = f"; collisions: {result.collisions}" if result.collisions else ""
        driver = f", with the {result.driver} driver" if result.driver else ""
        lines.append(
            f"  {outcome} after {effort}, from the {result.observation}{driver}{collisions}"
        )
    return "\n".join(lines)
