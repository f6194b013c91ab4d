import numpy as np

from controller.planning.solver import Instance, warm_up
from controller.planning.solver.bound import Relaxation
from controller.planning.solver.record import Budget, Record
from controller.planning.solver.search.attempt import Attempt
from controller.planning.solver.search.recipe import Recipe
from controller.planning.solver.search.task import Advice, Task


def test_a_device_that_the_trip_search_strands_is_still_served():
    instance = Instance(
        devices=3,
        move_j=[100, 100],
        capacity_s=[10, 10],
        max_trips=[1, 1],
        itinerary=[0, 0, 1],
        device=[0, 1, 2],
        time_s=[4, 4, 4],
        loss_j=[1, 1, 1],
    )
    warm_up()
    relaxation, links = Relaxation(instance), np.arange(3)
    relaxation.climb(Record(instance, lambda: None), Budget(600), 20)
    task = Task(instance, Advice.of(instance, relaxation), links)
    attempt = Attempt(task, Recipe(), np.random.default_rng(0), Budget(600))
    assert list(attempt._pack(links, trips=np.array([1, 0]), sweeps=50)) == [0, 1, 2]
