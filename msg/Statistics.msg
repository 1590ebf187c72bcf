# How the action of this episode and step was found.
std_msgs/Header header
uint32 episode
uint32 step
uint64 simulations
float64 search_seconds
float64 filter_seconds
float64 value                  # the estimate of the discounted return from here on
float64 effective_sample_size
uint32 recoveries              # depletions of the belief in this episode
float64 latency                # seconds from the observation (lockstep) or the tick to the command
uint64 missed_ticks            # since the planner was configured
