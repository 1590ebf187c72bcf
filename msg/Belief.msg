# What the planner believed when it chose the action of this episode and step.
std_msgs/Header header
uint32 episode
uint32 step
string[] names        # of the state's axes
float64[] mean
float64[] deviation
float64[] particles   # up to 500 equally likely states, one after the other
