/**/advt_planner:
  ros__parameters:
    exploration: 100.0
    lipschitz: 10.0
    refinement: 0.5
    boundary_samples: 10
    max_depth: 3
    particles: 3000
    observation_widening: 5.0
    observation_exponent: 0.2
