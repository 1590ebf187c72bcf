# The answer to the observation with the same episode and step.
std_msgs/Header header
uint32 episode
uint32 step
float64[] values  # in the problem's order; always finite and within bounds
bool safe         # this is the safe action, and not the result of a search
