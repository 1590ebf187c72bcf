# Written by advt tune.
# On 2 fresh episodes the best trial returns 16.4 ± 442.9,
# a gain of 0.0 ± 0.0 on the starting settings.
/**/advt_planner:
  ros__parameters:
    simulations: 100
    solver: "advt"
    backup: "bellman"
    reuse_tree: true
    exploration: 10.0
    lipschitz: 5.0
    refinement: 10.0
    boundary_samples: 10
    max_depth: 3
    heuristic: "default"
    proposals: 3.0
    caution: 1.0
    common_random_numbers: true
    observation_widening: 4.0
    observation_exponent: 0.1
    action_widening: 10.0
    action_exponent: 0.3
    uniform_share: 0.5
    voronoi_spread: 0.1
    particles: 1000
    first_particles: 0
    tempering: 1.0
    rejuvenation: 0.0
    threads: 1
    memory_mb: 16
