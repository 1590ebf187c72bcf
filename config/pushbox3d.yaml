/**/advt_planner:
  ros__parameters:
    exploration: 60.0
    lipschitz: 5.0
    refinement: 4.0
    boundary_samples: 20
    max_depth: 2
    caution: 0.6
    particles: 8000
    rejuvenation: 0.15
