# Sent with each decision of a planner that has a max_failure.
std_msgs/Header header
uint32 episode
uint32 step
float64 failure_chance  # the estimate that the episode ends in a failure, from here on
float64 max_failure
bool keeps_limit        # If not, no action could, and this one is the safest.
