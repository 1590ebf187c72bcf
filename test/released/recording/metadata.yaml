rosbag2_bagfile_information:
  compression_format: ''
  compression_mode: ''
  duration:
    nanoseconds: 9999990272
  files:
  - duration:
      nanoseconds: 9999990272
    message_count: 303
    path: recording_0.mcap
    starting_time:
      nanoseconds_since_epoch: 1798200372636180480
  message_count: 303
  relative_file_paths:
  - recording_0.mcap
  starting_time:
    nanoseconds_since_epoch: 1798200372636180480
  storage_identifier: mcap
  topics_with_message_count:
  - message_count: 1
    topic_metadata:
      name: /advt/settings
      offered_qos_profiles: ''
      serialization_format: cdr
      type: std_msgs/msg/String
  - message_count: 101
    topic_metadata:
      name: /observation
      offered_qos_profiles: ''
      serialization_format: cdr
      type: advt_ros/msg/Observation
  - message_count: 100
    topic_metadata:
      name: /action
      offered_qos_profiles: ''
      serialization_format: cdr
      type: advt_ros/msg/Action
  - message_count: 101
    topic_metadata:
      name: /advt/step
      offered_qos_profiles: ''
      serialization_format: cdr
      type: advt_ros/msg/Step
  version: 5
