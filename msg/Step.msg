# All that the planner thought in one step, for recordings and the live view.
std_msgs/Header header
uint32 episode
uint32 step
string status
float64[] observation    # the newest readings
float64[] particles      # up to 500 equally likely states, one after the other
bool is_new_belief       # it was reset since the last of these messages
float64[] action         # as sent; empty at the end of an episode
float64[] candidates     # these six are the lists of Candidates
uint64[] visits
float64[] values
float64[] cell_sizes
int32[] split_from
float64[] best_branch
float64 expected_return  # these five are NaN where they are not known
float64 simulations
float64 latency_ms
float64 surprise
float64 failure_chance
float64[] true_state     # only a simulator knows these three
float64 reward           # of the step that has led here
string ending            # at the end of an episode, its outcome and its return
