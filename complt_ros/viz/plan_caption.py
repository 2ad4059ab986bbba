"""Describes a plan in one line of text, for pictures and RViz."""

from collections.abc import Sequence

from complt_ros.logic.labels import describe
from complt_ros.planning.plan import Plan
from complt_ros.planning.steps import Step


def caption(plan: Plan) -> str:
    parts = [_steps(plan.prefix)] if plan.prefix else []
    if plan.cycle:
        parts.append(f"repeat: {_steps(plan.cycle)}")
    if not parts:
        return plan.message or "no move is needed"
    return f"{', then '.join(parts)}   ({plan.length_m:.1f} m)"


def _steps(steps: Sequence[Step]) -> str:
    names = (
        step.action or (f"wait for {step.wait_for}" if step.wait_for else describe(step.policy))
        for step in steps
    )
    return "  →  ".join(names)
