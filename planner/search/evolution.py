"""The evolutionary cycle."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from random import Random

from planner.search.individual import Individual
from planner.search.variation import Variation


@dataclass(frozen=True)
class Effort:
    """How hard to search. Everything is counted and nothing is timed, so a seed always gives the same plan."""

    population: int = 5
    survivors: int = 2
    max_generations: int = 40
    ship_generations: int = 80
    """A large group gets fewer generations, so that its ships times its generations stay within this."""
    patience: int = 3
    """Stop after this many generations without a real gain; twice as many while the best set is unsafe."""
    real_gain: float = 0.002
    specialised: bool = True
    """Without the avoidance and repair operators only random mutation and crossover are left."""


def evolve(seeds: Sequence[Individual], effort: Effort, rng: Random, out_of_time: Callable[[], bool]) -> Individual:
    """The best individual found. The first seed has every member on her baseline."""
    vary = Variation(seeds[0].problem, rng, specialised=effort.specialised)
    population = first_population(seeds, vary, effort, out_of_time)
    idle = 0
    generations = min(effort.max_generations, max(effort.ship_generations // len(vary.members), 4))
    for generation in range(generations):
        if out_of_time() or idle >= effort.patience * (2 if population[0].danger else 1):
            break
        best_rank = population[0].rank
        population = [_mutated(individual, vary, out_of_time) for individual in population]
        population = [vary.crossed(individual, rng.choice(population)) for individual in population]
        population = _fittest(population, max(effort.population - generation - 1, effort.survivors))
        gain = population[0].rank - best_rank
        idle = 0 if gain > effort.real_gain * (100 if population[0].danger else 1) else idle + 1
    return population[0]


def first_population(
    seeds: Sequence[Individual], vary: Variation, effort: Effort, out_of_time: Callable[[], bool]
) -> list[Individual]:
    """The seeds, and variants of the first in which the ships have given way in random order."""
    population = list(seeds)
    for _ in range(effort.population):
        if not out_of_time():
            start = seeds[0]
            population.append(
                vary.cleared(start, 3 * len(vary.members)) if effort.specialised else vary.polished(start, 20)
            )
    return _fittest(population, effort.population)


def _mutated(individual: Individual, vary: Variation, out_of_time: Callable[[], bool]) -> Individual:
    for _ in range(len(vary.members) if vary.specialised else 0):
        if not out_of_time():
            individual = vary.rethought(individual)
    return individual if out_of_time() else vary.polished(individual, 15 if vary.specialised else 60)


def _fittest(population: list[Individual], count: int) -> list[Individual]:
    return sorted(population, key=lambda individual: -individual.rank)[:count]
