/**/advt_planner:
  ros__parameters:
    exploration: 62.5
    lipschitz: 5.0
    refinement: 1.0
    boundary_samples: 20
    max_depth: 2
    particles: 50000
