/**:
  ros__parameters:
    mode: realtime
    seconds: 0.1
    model:
      tolerance: 0.15
    inputs:
      sonar:
        type: sensor_msgs/msg/Range
        fields: {range: range}
        rate: 20.0
    outputs:
      cmd_vel:
        type: geometry_msgs/msg/Twist
        fields: {speed: linear.x}
