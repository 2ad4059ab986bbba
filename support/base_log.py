"""A program that prints the time and the speeds of each command on `cmd_vel`."""

import time

import rclpy
from geometry_msgs.msg import TwistStamped


def show(message):
    print(time.monotonic(), message.twist.linear.x, message.twist.angular.z, flush=True)


if __name__ == "__main__":
    rclpy.init()
    node = rclpy.create_node("base_log")
    node.create_subscription(TwistStamped, "cmd_vel", show, 100)
    rclpy.spin(node)
