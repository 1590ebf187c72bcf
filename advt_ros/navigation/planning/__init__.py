"""Where to drive: over the whole map, around the robot, and in the next two seconds."""
