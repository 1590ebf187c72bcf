/**/advt_planner:
  ros__parameters:
    exploration: 10.0
    lipschitz: 5.0
    refinement: 10.0
    boundary_samples: 10
    max_depth: 3
    proposals: 3.0
    caution: 1.0
    common_random_numbers: true
    particles: 1000
