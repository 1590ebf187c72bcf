"""What a user can set, and the files that hold it. Nothing here needs Numba or ROS."""
