/**/advt_planner:
  ros__parameters:
    exploration: 2.0
    lipschitz: 5.0
    refinement: 100.0
    boundary_samples: 10
    max_depth: 3
    particles: 1000
