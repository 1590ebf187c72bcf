/**/advt_planner:
  ros__parameters:
    exploration: 1.0
    lipschitz: 0.5
    refinement: 0.3
    max_depth: 2
    proposals: 0.5
    caution: 1.0
    common_random_numbers: true
    observation_widening: 1.0
    observation_exponent: 0.1
    particles: 200
    first_particles: 0
    memory_mb: 64
    tempering: 0.5
