"""The demo: scored rounds or days of a simulation, and the example site that it runs by default.

`run` and `days` drive the simulation, and `batteries` gives the days their drains. `score` and
`baseline` measure what happened, and `story` puts that in words.
"""

from controller.examples import example_folder
from controller.model.power import PowerModel

EXAMPLE_SITE = example_folder("garden") / "site.toml"
EXAMPLE_TRUTH = PowerModel(a=0.38, b=1.3)
"""The example's true model. It is weaker than the site file's, so that the refit has work to do."""
