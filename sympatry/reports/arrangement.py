"""Where the boxes of a flow diagram go: on a grid, with short arrows that point right and do not cross."""

from __future__ import annotations

import math
import random
from itertools import combinations, product

Cell = complex  # column + i·row, with rows going up
Link = tuple[int, int]  # the numbers of two variables

_MOST_COLUMNS = 5  # which fit on a page
_STEPS_PER_VARIABLE = 700
_FIRST_TEMPERATURE = 3.0

# What a reader minds, in units of the length of an arrow between neighbours.
_THROUGH_A_BOX = 12.0
_CROSSING = 4.0
_BACKWARDS = 1.2
_UPRIGHT = 0.7
_NEAR_A_BOX = 0.4  # an arrow within this distance of a cell's centre goes through its box


def arranged(count: int, links: list[Link]) -> list[Cell]:
    """A cell for each variable, by simulated annealing from a fixed seed."""
    pairs = sorted({(min(link), max(link)) for link in links})
    # An arrow that has a partner, or that leads back to an earlier variable, may point any way.
    forward = [link for link in links if link[0] < link[1]]
    columns = min(count, _MOST_COLUMNS)
    rows = math.ceil(count / columns) + 2
    cells = [complex(column, -row) for row, column in product(range(rows), range(columns))]

    chance = random.Random(0)
    cost = _cost(cells[:count], pairs, forward)
    best = (cost, cells[:count])
    steps = _STEPS_PER_VARIABLE * count
    for step in range(steps):
        i, j = chance.randrange(count), chance.randrange(len(cells))
        cells[i], cells[j] = cells[j], cells[i]
        new = _cost(cells[:count], pairs, forward)
        temperature = _FIRST_TEMPERATURE * (1 - step / steps) ** 2
        if new - cost <= temperature * chance.expovariate(1):
            cost = new
            best = min(best, (cost, cells[:count]), key=lambda option: option[0])
        else:
            cells[i], cells[j] = cells[j], cells[i]
    return best[1]


def _cost(places: list[Cell], pairs: list[Link], forward: list[Link]) -> float:
    cost = 0.0
    for a, b in pairs:
        start, along = places[a], places[b] - places[a]
        cost += abs(along) + _UPRIGHT * (along.imag != 0)
        for place in places if abs(along) > 1 else ():
            relative = (place - start) / along
            if 0.01 < relative.real < 0.99 and abs(relative.imag * along) < _NEAR_A_BOX:
                cost += _THROUGH_A_BOX
    cost += _BACKWARDS * sum(places[b].real < places[a].real for a, b in forward)
    for (a, b), (c, d) in combinations(pairs, 2):
        if _separates(places[a], places[b], places[c], places[d]):
            cost += _CROSSING * _separates(places[c], places[d], places[a], places[b])
    # The rest breaks ties: a compact picture, with the first variables at the top left.
    for number, place in enumerate(places):
        cost += (0.02 * place.real - 0.1 * place.imag) / (1 + number / len(places))
    return cost


def _separates(a: Cell, b: Cell, c: Cell, d: Cell) -> bool:
    """Whether c and d lie on opposite sides of the line through a and b."""
    across = (b - a).conjugate()
    return ((c - a) * across).imag * ((d - a) * across).imag < 0
