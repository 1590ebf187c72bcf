"""Where the robot is on the map. states.py is its outline."""
