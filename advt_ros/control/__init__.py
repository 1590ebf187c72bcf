"""One robot's control cycle, with no ROS, no thread and no clock of its own."""
