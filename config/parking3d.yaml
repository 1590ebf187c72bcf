/**/advt_planner:
  ros__parameters:
    exploration: 2.0
    lipschitz: 15.25
    refinement: 50.5
    boundary_samples: 10
    max_depth: 3
    particles: 1000
