"""A reactive plan is driven one leg at a time, and is made again after each leg."""

from collections.abc import Sequence
from dataclasses import replace

from complt_ros.logic.labels import LabelSet
from complt_ros.planning.plan import Plan
from complt_ros.planning.steps import Step


def first_leg(plan: Plan) -> tuple[Step, ...]:
    """The steps up to the first stop at a goal. An action or a wait is a leg of its own."""
    leg: list[Step] = []
    for step in plan.prefix + plan.cycle:
        if step.action or step.wait_for:
            return tuple(leg or [step])
        leg.append(step)
        if step.errand:
            break
    return tuple(leg)


def rest_of(leg: Sequence[Step], entered: int) -> tuple[Step, ...]:
    """What is left of the leg when the robot has entered so many of its regions."""
    rest = []
    for step in leg:
        done = min(entered, len(step.word))
        if done < len(step.word):
            rest.append(replace(step, stages=step.stages[done:], word=step.word[done:]))
        entered -= done
    return tuple(rest)


def word_of(steps: Sequence[Step]) -> list[LabelSet]:
    return [labels for step in steps for labels in step.word]


def is_same_route(one: Sequence[Step], other: Sequence[Step]) -> bool:
    if (word := word_of(one)) != word_of(other):
        return False
    return not word or not one[-1].stages[-1].isdisjoint(other[-1].stages[-1])
