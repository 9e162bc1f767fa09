"""The ALP loop and the two presets that supply its steps. It knows no file and no ROS."""
