"""The flags that `plan` and `solve` share."""

from typing import Annotated

import typer

from controller.planning.solver import Algorithm

AlgorithmOption = Annotated[
    Algorithm,
    typer.Option(
        help="How to search. auto is the best at every size, exact is the HiGHS solver alone, "
        "and the rest are the published algorithms."
    ),
]
TimeLimitOption = Annotated[
    float,
    typer.Option(
        "--time-limit",
        metavar="SECONDS",
        help="The longest time to search. Start-up and reading the file come on top.",
    ),
]
SeedOption = Annotated[int, typer.Option(metavar="N", help="Seeds the search.")]
IterationsOption = Annotated[
    int | None,
    typer.Option(
        metavar="N",
        help="End after N rounds of search, or N nodes of the exact algorithm. A run that ends "
        "so repeats exactly for its seed.",
    ),
]
