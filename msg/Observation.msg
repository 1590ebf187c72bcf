# What the robot sensed after an action. With step 0 and no values, it starts an episode.
std_msgs/Header header
uint32 episode
uint32 step                # actions executed so far in this episode
float64[] values           # in the problem's order; NaN marks a missing reading
float64[] executed_action  # if not empty, what was really executed, in place of the command
bool terminal              # the episode is over
