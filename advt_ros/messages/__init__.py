"""How messages map to a problem, whether they come from ROS or from a bag. It needs no ROS."""
