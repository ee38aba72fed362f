"""Exact Markov chains of tiny systems, and tests of samples against them. Nothing here uses Sympatry."""

import numpy as np
from scipy import linalg, stats

LEVEL = 1e-4  # of each test; the seeds are fixed, so this is a bound on how unlucky a change of code can be


def generator(start, moves):
    """The states that `start` reaches, and the matrix of rates; `moves(state)` gives pairs of a state and a rate."""
    states, index, entries = [start], {start: 0}, []
    for state in states:
        for target, rate in moves(state):
            if rate > 0:
                if target not in index:
                    index[target] = len(states)
                    states.append(target)
                entries.append((index[state], index[target], rate))
    matrix = np.zeros((len(states), len(states)))
    for i, j, rate in entries:
        matrix[i, j] += rate
        matrix[i, i] -= rate
    return states, matrix


def law_at(time, start, moves, seen=lambda state: state):
    """The probability of each value of `seen(state)`."""
    states, matrix = generator(start, moves)
    return marginal(zip(states, linalg.expm(matrix * time)[0], strict=True), seen)


def marginal(pairs, seen):
    law = {}
    for state, probability in pairs:
        law[seen(state)] = law.get(seen(state), 0) + probability
    return law


def assert_follows(samples, law):
    """Pearson's test, with the rare values pooled. A value that the law lacks fails at once."""
    counts = marginal(((sample, 1) for sample in samples), lambda sample: sample)
    assert counts.keys() <= law.keys()
    total = sum(counts.values())
    common = [value for value, probability in law.items() if probability * total >= 10]
    observed, expected = [counts.get(v, 0) for v in common], [law[v] * total for v in common]
    observed[-1] += total - sum(observed)
    expected[-1] += total - sum(expected)
    assert len(common) > 1
    assert stats.chisquare(observed, expected).pvalue > LEVEL


def law_of(distribution, most=400):
    return {k: distribution.pmf(k) for k in range(most)}


def birth_and_death_law(time, founders):
    """Kendall's (1948) geometric law for each founder, with births at the rate 1 and deaths at 1.1."""
    growth = np.exp(-0.1 * time)
    alpha, beta = 1.1 * (growth - 1) / (growth - 1.1), (growth - 1) / (growth - 1.1)
    one, law = np.append(alpha, (1 - alpha) * (1 - beta) * beta ** np.arange(600)), [1]
    for _ in range(founders):
        law = np.convolve(law, one)[:600]
    return dict(enumerate(law))
