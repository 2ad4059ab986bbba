"""The agent without one of its parts, for the ablation in ZoneEnv."""

from complt_ros import Agent
from complt_ros.logic.labels import FREE_SPACE
from complt_ros.planning.star import labelled, star_of


class WithoutComposition(Agent):
    """In each new place it takes the goal with the best value, and follows that primitive alone."""

    def act(self, observation):
        self._seen = self._primitives.checked(observation, len(self.label_sets))
        return super().act(observation)

    def _follow(self, goals):
        def value(goal):
            Agent._follow(self, {goal: goals[goal]})
            return self._primitives.task_values(self._seen, self.task, self._table).max()

        best = max(goals, key=value)
        super()._follow({best: goals[best]})


class WithoutNextGoal(Agent):
    """The values cover the way to the first goal only."""

    def _follow(self, goals):
        super()._follow({goal: [] for goal in goals})


class WithoutCosts(Agent):
    """It follows the planner's first plan, for which all goals are equally far."""

    def _follow(self, goals):
        ahead = labelled(self._mission.way.prefix)
        is_planned = ahead and ahead[0] in goals
        super()._follow({ahead[0]: list(ahead[1:2])} if is_planned else goals)


class Greedy(Agent):
    """With no plan, it heads for the nearest goal that takes the formula to a new state."""

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self._earlier = []

    def _follow(self, goals):
        star = star_of(self.label_sets)

        def states_after(*word):
            return [c.state for c in star.after(self._mission.agenda, word).conjuncts]

        self._earlier += [states_after(), states_after(FREE_SPACE)]

        def helps(goal):
            states = states_after(FREE_SPACE, goal)
            return states not in self._earlier and not any(s.is_broken for s in states)

        helpful = {goal: [] for goal in self.label_sets if goal != self._place and helps(goal)}
        super()._follow(helpful or goals)
