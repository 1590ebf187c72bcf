/**/advt_planner:
  ros__parameters:
    exploration: 27.5
    lipschitz: 5.0
    refinement: 3.25
    boundary_samples: 20
    max_depth: 2
    particles: 30000
