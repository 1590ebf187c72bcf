# The ADVT authors' settings and heuristic.
/**/advt_planner:
  ros__parameters:
    exploration: 10.0
    lipschitz: 1.0
    refinement: 14.0
    boundary_samples: 6
    max_depth: 3
    particles: 30000
    heuristic: paper
    proposals: 0.0
