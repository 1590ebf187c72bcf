"""The ROS 2 side: nodes, their parameters and adapters, and how they are started."""
