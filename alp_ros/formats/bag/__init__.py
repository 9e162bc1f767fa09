"""ROS 2 and ROS 1 bags: their files, their message types, and the observations that they hold."""
