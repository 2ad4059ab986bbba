"""Finds a plan that ends: in the order of a tour if it has many goals, and by A*."""

from complt_ros.planning.deadline import Deadline
from complt_ros.planning.exact.astar import AStar, Found
from complt_ros.planning.exact.dfa import ProductDfa
from complt_ros.planning.exact.heuristic import Heuristic
from complt_ros.planning.exact.moves import Moves
from complt_ros.planning.tours import goal_order


def finite_plan(
    moves: Moves, product: ProductDfa, start: int, deadline: Deadline
) -> tuple[Found | None, bool]:
    """The best plan that was found from the node `start`, and whether it is proven the best."""
    endings = [1 << letter for letter in moves.alphabet.of_region]

    def search_in(own: ProductDfa) -> AStar:
        estimate = Heuristic(own, moves, deadline).toward(endings)
        return AStar(moves, own, endings, estimate, deadline)

    guided = goal_order.guided(product, moves, start, endings, deadline)
    toured = guided and search_in(guided).run([start])
    if toured and not goal_order.is_provable(guided, deadline):
        return toured, False
    search = search_in(product)
    found = search.improve([start], toured) if toured else search.run([start])
    return found, search.proven
