# What the first release made public. Lines may be added, and none changed.
python:
  advt_ros:Continuous: [name, low, high, weight, periodic]
  advt_ros:Decision: [action, value, simulations, seconds, status]
  advt_ros:Decision.candidates: null
  advt_ros:Decision.best_branch: null
  advt_ros:Discrete: [name, count]
  advt_ros:Discrete.low: null
  advt_ros:Discrete.high: null
  advt_ros:ModelError: null
  advt_ros:Planner: [problem, preset, settings]
  advt_ros:Planner.problem: null
  advt_ros:Planner.settings: null
  advt_ros:Planner.particles: null
  advt_ros:Planner.effective_sample_size: null
  advt_ros:Planner.recoveries: null
  advt_ros:Planner.plan: [seconds, simulations, cpu_time]
  advt_ros:Planner.plan_ahead: [action, seconds]
  advt_ros:Planner.update: [action, observation]
  advt_ros:Planner.reset: [particles, seed]
  advt_ros:Planner.configure: [settings]
  advt_ros:Planner.stop: []
  advt_ros:Problem: [state, action, observation, start, step, observe, likelihood, heuristic, propose,
    derive, lookahead, guard, scene, parameters, discount, max_steps, safe_action, step_seconds, name]
  advt_ros:Problem.parameters: null
  advt_ros:Problem.set_parameters: [values]
  advt_ros:Problem.initial_state: [rng]
  advt_ros:Problem.step: [state, action, rng]
  advt_ros:Problem.transition: [state, action, rng]
  advt_ros:Problem.likelihood: [state, action, observation]
  advt_ros:load_problem: [name, parameters]
  advt_ros.model:FAILURE: null
  advt_ros.model:RUNNING: null
  advt_ros.model:SUCCESS: null
  advt_ros.model:Option: [default, description, low, high, choices]
  advt_ros.model:Option.parse: [name, value]
  advt_ros.model:Option.expectation: null
  advt_ros.model:normal_density: [reading, mean, deviation]
  advt_ros.model:truncated_normal: [rng]
  advt_ros.drawing:Ball: [role, centre, radius]
  advt_ros.drawing:Box: [role, centre, size, yaw, pitch]
  advt_ros.drawing:Grid: [role, table, origin, cell, yaw]
  advt_ros.drawing:Line: [role, points, width]
  advt_ros.ros.launching:describe_mission: [problem, defaults]
converters: Cancel Cloud Goal InitialPose MapInUse NewMap Odometry PlannedPath PoseEstimate Scan Status
parameters: action_exponent action_widening autostart backup boundary_samples caution command_rate
  common_random_numbers enable_stamped_cmd_vel episodes exploration final_seconds first_particles
  frame_id gif heuristic lipschitz max_depth memory_mb mode observation_exponent observation_widening
  particles period preset problem proposals refinement rejuvenation reuse_tree safe_action search_timeout
  seconds seed sensor_timeout simulations solver start_deviation tempering threads uniform_share voronoi_spread
adapter keys: topic type converter frame_id max_age required latched rate
flags: {run: --solver --preset --seconds --simulations --seed --params-file --set --world --episodes
    --gif, evaluate: --solver --preset --seconds --simulations --seed --params-file --set --world
    --jobs --scheduler --episodes --out, tune: --solver --preset --seconds --simulations --seed --params-file
    --set --world --jobs --scheduler --trials --episodes --check-episodes --out --study, bench: --preset
    --seconds --steps --scaling, check: --set}
problems:
  pushbox2d: [robot_x robot_y puck_x puck_y pushed, move_x move_y, pushed bearing_1, robot_start puck_start
      puck_spread contact_distance arena corners goal goal_radius push_gain push_noise bearing_noise
      step_cost goal_reward collision_cost]
  pushbox3d: [robot_x robot_y robot_z puck_x puck_y puck_z pushed, move_x move_y move_z, pushed bearing_1
      bearing_2, robot_start puck_start puck_spread contact_distance arena corners goal goal_radius
      push_gain push_noise bearing_noise step_cost goal_reward collision_cost]
  parking2d: [x y heading speed, yaw_rate acceleration, terrain, start_x lane_spacing start_half_width
      vehicle_size right_wall left_wall end_wall ceiling terrain_x terrain_width sensor_accuracy goal
      goal_radius step_cost goal_reward collision_cost]
  parking3d: [x y z heading speed, yaw_rate acceleration climb_rate, terrain, start_x lane_spacing
      start_half_width vehicle_size right_wall left_wall end_wall ceiling terrain_x terrain_width
      sensor_accuracy goal goal_radius step_cost goal_reward collision_cost]
  sensor_placement6: [joint_1 joint_2 joint_3 joint_4 joint_5 joint_6, turn_1 turn_2 turn_3 turn_4
      turn_5 turn_6, wall, initial_angles initial_half_width control_noise_variance link_collisions
      link_length tip_offset goal goal_radius touch_half_width collision_depth step_cost goal_reward
      collision_cost]
  sensor_placement8: [joint_1 joint_2 joint_3 joint_4 joint_5 joint_6 joint_7 joint_8, turn_1 turn_2
      turn_3 turn_4 turn_5 turn_6 turn_7 turn_8, wall, initial_angles initial_half_width control_noise_variance
      link_collisions link_length tip_offset goal goal_radius touch_half_width collision_depth step_cost
      goal_reward collision_cost]
  sensor_placement10: [joint_1 joint_2 joint_3 joint_4 joint_5 joint_6 joint_7 joint_8 joint_9 joint_10,
    turn_1 turn_2 turn_3 turn_4 turn_5 turn_6 turn_7 turn_8 turn_9 turn_10, wall, initial_angles initial_half_width
      control_noise_variance link_collisions link_length tip_offset goal goal_radius touch_half_width
      collision_depth step_cost goal_reward collision_cost]
  sensor_placement12: [joint_1 joint_2 joint_3 joint_4 joint_5 joint_6 joint_7 joint_8 joint_9 joint_10
      joint_11 joint_12, turn_1 turn_2 turn_3 turn_4 turn_5 turn_6 turn_7 turn_8 turn_9 turn_10 turn_11
      turn_12, wall, initial_angles initial_half_width control_noise_variance link_collisions link_length
      tip_offset goal goal_radius touch_half_width collision_depth step_cost goal_reward collision_cost]
  vdp_tag: [agent_x agent_y target_x target_y, heading look, beam_1 beam_2 beam_3 beam_4 beam_5 beam_6
      beam_7 beam_8, target_half_width mu target_noise barrier speed tag_radius look_noise beam_noise
      step_cost look_cost tag_reward]
  lunar_lander: [x y tilt velocity_x velocity_y spin, throttle torque, velocity_x spin range, start_mean
      start_deviation gravity thrust torque control_noise sensor_noise max_tilt landing_height step_cost
      landing_reward crash_cost]
  navigation: [x y heading, speed turn_rate, beam_0 beam_1 beam_2 beam_3 beam_4 beam_5 beam_6 beam_7
      beam_8 beam_9 beam_10 beam_11 beam_12 beam_13 beam_14 beam_15 beam_16 beam_17 beam_18 beam_19
      beam_20 beam_21 beam_22 beam_23 free_ahead, goal goal_tolerance heading_tolerance radius comfort
      collision_cost stop_distance braking_seconds slip drift laser_pose laser_range own_parts laser_noise
      outliers beam_stride search_beam_stride period search_step haste endless placement walls clearance
      floor way limits errands]
