# The lander on standard topics. The simulator node reads this too, and plays the other end.
/**:
  ros__parameters:
    inputs:
      odometry:
        topic: odom
        type: nav_msgs/msg/Odometry
        fields: {velocity_x: velocity.x}  # The twist itself is in the tilted lander's frame.
        max_age: 0.1
        rate: 30.0
      imu:
        topic: imu
        type: sensor_msgs/msg/Imu
        fields: {spin: angular_velocity.y}
        scale: {spin: -1.0}  # A positive tilt leans towards -x, which is a negative pitch.
        max_age: 0.1
        rate: 50.0
      altimeter:
        topic: range
        type: sensor_msgs/msg/Range
        fields: {range: range}
        # The problem's noise is Gaussian, so a reading near the ground can be negative.
        constants: {min_range: -10.0, max_range: 100.0}
        max_age: 0.1
        rate: 20.0
    outputs:
      thrusters:
        topic: wrench
        type: geometry_msgs/msg/WrenchStamped
        fields: {throttle: wrench.force.z, torque: wrench.torque.y}
        scale: {throttle: 40.0, torque: -2.0}  # for unit mass and inertia
