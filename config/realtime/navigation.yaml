# Navigation on the topics of a Nav2 robot. A params_file or a launch argument wins over these.
/**:
  ros__parameters:
    mode: realtime
/**/advt_planner:
  ros__parameters:
    nav2: true
    model.endless: true
    model.map: topic
    # All of the search follows the scan, since a step ahead is short against the search's own.
    seconds: 0.002
    final_seconds: 0.002
    sensor_timeout: 0.7  # A laser at 5 Hz stamps a scan 0.2 s before it sends it.
    search_timeout: 0.5
    inputs:
      odom:
        type: nav_msgs/msg/Odometry
        converter: advt_ros.ros.navigation:Odometry
        max_age: 0.4
        required: true
      scan:
        type: sensor_msgs/msg/LaserScan
        converter: advt_ros.ros.navigation:Scan
        max_age: 0.4
        required: true
    events:
      map:
        type: nav_msgs/msg/OccupancyGrid
        converter: advt_ros.ros.navigation:NewMap
        latched: true
      initialpose:
        type: geometry_msgs/msg/PoseWithCovarianceStamped
        converter: advt_ros.ros.navigation:InitialPose
      goal_pose:
        type: geometry_msgs/msg/PoseStamped
        converter: advt_ros.ros.navigation:Goal
      cancel_goal:
        type: std_msgs/msg/Empty
        converter: advt_ros.ros.navigation:Cancel
    outputs:
      cmd_vel:
        type: geometry_msgs/msg/Twist
        fields: {speed: linear.x, turn_rate: angular.z}
    reports:
      pose:
        type: geometry_msgs/msg/PoseWithCovarianceStamped
        converter: advt_ros.ros.navigation:PoseEstimate
      particles:
        type: geometry_msgs/msg/PoseArray
        converter: advt_ros.ros.navigation:Cloud
      plan:
        type: nav_msgs/msg/Path
        converter: advt_ros.ros.navigation:PlannedPath
      navigation_status:
        type: std_msgs/msg/String
        converter: advt_ros.ros.navigation:Status
        latched: true
      map_in_use:
        type: nav_msgs/msg/OccupancyGrid
        converter: advt_ros.ros.navigation:MapInUse
        latched: true
