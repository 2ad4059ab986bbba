from contextlib import closing

from action_msgs.msg import GoalStatus, GoalStatusArray
from action_msgs.srv import CancelGoal
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.qos import qos_profile_action_status_default
from rclpy.task import Future

from complt_msgs.action import ExecuteLtl
from complt_ros import ErrorCode, MissionClient
from support.ros import Probe, new_namespace

PARTS = ExecuteLtl.Impl


def serve_without_a_goal_response(node):
    """The parts of an action server that runs a goal until it is cancelled."""
    goals = []
    cancelled = Future()
    never = Future()

    async def send_goal(request, response):
        goals.append(request.goal_id)
        await never

    def cancel_goal(request, response):
        if request.goal_info.goal_id in goals and not cancelled.done():
            cancelled.set_result(True)
        return response

    async def get_result(request, response):
        await cancelled
        response.status = GoalStatus.STATUS_CANCELED
        response.result.error_code = int(ErrorCode.CANCELED)
        return response

    for kind, answer in (
        (PARTS.SendGoalService, send_goal),
        (CancelGoal, cancel_goal),
        (PARTS.GetResultService, get_result),
    ):
        name = f"execute_ltl/_action/{answer.__name__}"
        node.create_service(kind, name, answer, callback_group=ReentrantCallbackGroup())
    node.create_publisher(
        GoalStatusArray, "execute_ltl/_action/status", qos_profile_action_status_default
    )
    feedback = node.create_publisher(PARTS.FeedbackMessage, "execute_ltl/_action/feedback", 10)
    node.create_timer(
        0.1, lambda: [feedback.publish(PARTS.FeedbackMessage(goal_id=goal)) for goal in goals]
    )
    return cancelled


def test_a_goal_whose_acceptance_is_lost_can_be_cancelled():
    namespace = new_namespace()
    with closing(Probe(namespace)) as probe, MissionClient(namespace) as client:
        cancelled = serve_without_a_goal_response(probe.node)
        client.send("F a")
        assert not client.is_done()
        client.cancel()
        assert cancelled.done() and client.result().error_code == ErrorCode.CANCELED
