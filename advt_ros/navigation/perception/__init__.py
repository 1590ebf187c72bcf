"""What the scans tell without a map: how the robot has moved, and what is around it."""
