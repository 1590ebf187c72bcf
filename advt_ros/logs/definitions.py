"""The package's own messages and topics in a recording, for readers and writers with no ROS."""

FORMAT = 1
SETTINGS, STEPS = "advt/settings", "advt/step"  # topics. The first has JSON in a String.

_HEAD = "std_msgs/Header header, uint32 episode, uint32 step, "
_FIELDS = {
    "Action": _HEAD + "float64[] values, bool safe",
    "Observation": _HEAD + "float64[] values, float64[] executed_action, bool terminal",
    "Step": _HEAD + "string status, float64[] observation, float64[] particles, "
    "bool is_new_belief, float64[] action, float64[] candidates, uint64[] visits, "
    "float64[] values, float64[] cell_sizes, int32[] split_from, float64[] best_branch, "
    "float64 expected_return, float64 simulations, float64 latency_ms, float64 surprise, "
    "float64 failure_chance, float64[] true_state, float64 reward, string ending",
}
OWN_TYPES = {f"advt_ros/msg/{name}": text.replace(", ", "\n") for name, text in _FIELDS.items()}
