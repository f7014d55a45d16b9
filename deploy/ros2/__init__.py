"""A ROS 2 robot as a defender's body. Only link.py imports ROS."""
