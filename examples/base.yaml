/**:
  ros__parameters:
    mode: realtime
    inputs:
      odom:
        type: nav_msgs/msg/Odometry
        fields: {"x": pose.pose.position.x, "y": pose.pose.position.y, heading: pose.pose.orientation.yaw}
    outputs:
      cmd_vel:
        type: geometry_msgs/msg/Twist
        fields: {speed: linear.x, turn_rate: angular.z}
