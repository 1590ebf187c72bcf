/**/advt_planner:
  ros__parameters:
    exploration: 100.0
    lipschitz: 10.0
    refinement: 0.1
    max_depth: 1
    proposals: 0.1
    caution: 1.0
    common_random_numbers: true
    particles: 4000
    rejuvenation: 0.15
