# The actions that the search tried at its root, oldest first. Each list has one entry for each.
std_msgs/Header header
uint32 episode
uint32 step
float64[] actions      # one after the other
uint64[] visits
float64[] values
float64[] cell_sizes   # diameters, as shares of the whole action space's
int32[] split_from     # the candidate out of whose Voronoi cell its own was cut, or -1
float64[] best_branch  # the chosen action and the best ones after it, one after the other
