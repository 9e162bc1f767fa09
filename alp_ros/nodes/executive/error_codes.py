"""Names for the `error_code` of an action's result."""

from __future__ import annotations

from typing import Any

_PLANNER = (
    "UNKNOWN INVALID_PLANNER TF_ERROR START_OUTSIDE_MAP GOAL_OUTSIDE_MAP START_OCCUPIED "
    "GOAL_OCCUPIED TIMEOUT NO_VALID_PATH"
)
# A navigator passes on the code of the inner server that failed, and does not declare it.
# Each server numbers its codes from a base of its own.
_NAV2_SERVERS = {
    100: "UNKNOWN INVALID_CONTROLLER TF_ERROR INVALID_PATH PATIENCE_EXCEEDED "
    "FAILED_TO_MAKE_PROGRESS NO_VALID_CONTROL CONTROLLER_TIMED_OUT",
    200: _PLANNER,
    300: f"{_PLANNER} NO_VIAPOINTS_GIVEN",
    400: "UNKNOWN TF_ERROR NO_VALID_GRAPH INDETERMINANT_NODES_ON_GRAPH TIMEOUT NO_VALID_ROUTE",
    500: "UNKNOWN INVALID_SMOOTHER TIMEOUT SMOOTHED_PATH_IN_COLLISION FAILED_TO_SMOOTH_PATH "
    "INVALID_PATH",
    700: "UNKNOWN TIMEOUT TF_ERROR COLLISION_AHEAD",
    710: "UNKNOWN TIMEOUT TF_ERROR INVALID_INPUT COLLISION_AHEAD",
    720: "UNKNOWN TIMEOUT TF_ERROR COLLISION_AHEAD INVALID_INPUT",
}
_NAV2 = {
    code: name
    for base, names in _NAV2_SERVERS.items()
    for code, name in enumerate(names.split(), start=base)
}


def named_error(result: Any) -> str:
    """Such as `NO_VALID_PATH (error_code 208)`. Empty where there is no code, or it is 0."""
    if not isinstance(code := getattr(result, "error_code", 0), int) or not code:
        return ""
    kind = type(result)
    # A generated class has its constants as properties of its metaclass.
    names = [name for name in dir(type(kind)) if name.isupper() and getattr(kind, name) == code]
    if not names and kind.__module__.startswith("nav2_msgs.") and code in _NAV2:
        names = [_NAV2[code]]
    return f"{' or '.join(names)} (error_code {code})" if names else f"error_code {code}"
