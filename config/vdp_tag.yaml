/**/advt_planner:
  ros__parameters:
    backup: monte_carlo
    exploration: 40.0
    lipschitz: 5.0
    refinement: 0.5
    max_depth: 4
    proposals: 0.3
    caution: 1.0
    observation_widening: 2.0
    observation_exponent: 0.1
    particles: 4000
    rejuvenation: 0.05
