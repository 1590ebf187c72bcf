# The ADVT authors' settings and heuristic.
# They published no widening values, so those two are this project's.
/**/advt_planner:
  ros__parameters:
    exploration: 156.6
    lipschitz: 5.0
    refinement: 5.0
    boundary_samples: 2
    max_depth: 10
    particles: 50000
    observation_widening: 4.0
    observation_exponent: 0.01
    heuristic: paper
    proposals: 0.0
