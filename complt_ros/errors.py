"""Every way in which a mission can fail, and the exceptions that carry them."""

from enum import IntEnum


class ErrorCode(IntEnum):
    """Why a mission ended. `complt_msgs/action/ExecuteLtl` explains each value."""

    NONE = 0

    BAD_FORMULA = 100
    UNKNOWN_LABEL = 101
    BAD_WORLD = 102
    BAD_WEIGHTS = 103
    BAD_OPTION = 104
    BAD_MESSAGE = 105

    CONTRADICTION = 200
    START_VIOLATES = 201
    NO_REGION = 202
    UNREACHABLE = 203
    CONFLICT = 204
    NEEDS_PINS = 205
    TIMEOUT = 206
    BAD_START = 207

    NO_MAP = 300
    NO_POSE = 301
    NO_IMAGE = 302
    NO_PLANNER = 303
    NO_EXECUTOR = 304
    NO_MONITOR = 305
    NO_GUARD = 306
    NO_SCAN = 307
    NO_DETECTOR = 308
    NO_SIGNAL = 309

    CANCELED = 400
    PREEMPTED = 401
    EMERGENCY_STOP = 402
    SHUTDOWN = 403
    VIOLATION = 404
    TRANSITION_GAP = 405
    NO_PROGRESS = 406
    BLOCKED = 407
    OFF_PLAN = 408
    MAP_MISMATCH = 409
    ACTION_FAILED = 410

    INTERNAL = 500


class CompltError(Exception):
    """Base of the package's exceptions. The message is one line that names the cause."""

    def __init__(self, code: ErrorCode, message: str) -> None:
        super().__init__(code, message)
        self.code = code
        self.message = message

    def __str__(self) -> str:
        return self.message


class InputError(CompltError):
    """A formula, file, option or message is malformed (codes 1xx)."""


class NoPlanError(CompltError):
    """The input is well formed, but no plan was found for it (codes 2xx)."""


class MissionError(CompltError):
    """A mission could not start or go on (codes 3xx and up)."""


def error_of(code: ErrorCode, message: str) -> CompltError:
    """The exception of the class that belongs to the code."""
    return {1: InputError, 2: NoPlanError}.get(code // 100, MissionError)(code, message)
