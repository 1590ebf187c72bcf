/**/advt_planner:
  ros__parameters:
    exploration: 10.0
    lipschitz: 100.0
    refinement: 20.0
    boundary_samples: 6
    max_depth: 3
    particles: 30000
