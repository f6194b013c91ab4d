"""Plain data and arithmetic: the power law, geometry, sites and plans."""
