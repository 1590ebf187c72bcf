/**/advt_planner:
  ros__parameters:
    exploration: 100.0
    lipschitz: 10.0
    refinement: 0.3
    boundary_samples: 6
    max_depth: 2
    proposals: 1.0
    caution: 1.0
    common_random_numbers: true
    particles: 4000
