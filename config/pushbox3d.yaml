/**/advt_planner:
  ros__parameters:
    exploration: 27.5
    lipschitz: 5.0
    refinement: 3.0
    boundary_samples: 20
    max_depth: 2
    caution: 0.5
    particles: 8000
    rejuvenation: 0.15
