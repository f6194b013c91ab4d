"""The demo: scored rounds or days of a simulation, and the example site that it runs by default."""

from controller.examples import example_folder
from controller.model.power import PowerModel

EXAMPLE_SITE = example_folder("garden") / "site.toml"
EXAMPLE_TRUTH = PowerModel(a=0.38, b=1.3)
"""The example's true model. It is weaker than the site file's, so that the refit has work to do."""

EXAMPLE_DISTANT_HOMES = (46.5201486, 7.0497109), (46.5198154, 7.0500176), (46.5197674, 7.0502034)
"""Homes for its rovers that are far enough from the paths for a fix that is worse than RTK."""
