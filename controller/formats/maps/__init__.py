"""Files of points, lines and areas."""
