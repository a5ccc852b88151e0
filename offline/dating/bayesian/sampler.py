"""The Gibbs sampler, with all chains advancing together.

The paper's three steps alone can stay for ever at one of two distant dates, since the
coefficients fit the date and the date fits the coefficients. A Metropolis step with the
coefficients integrated out therefore offers each chain a jump before they are drawn.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp, softmax

from detectors.numerics.compiled import Floats, Integers
from offline.dating.bayesian.model import ChangePointModel

CHAINS = 8
_BURN_IN = 100
# The date is redrawn within a block of this many, so a step costs the same on any length.
_BLOCK = 256
# The share of jumps that go anywhere, so that a poor guide slows the sampler without biasing it.
_UNIFORM_JUMPS = 0.1


@dataclass(frozen=True, eq=False)
class Posterior:
    """Draws by step and chain. ``probabilities`` averages the date's conditional laws."""

    dates: Integers
    precision: Floats
    coefficients: Floats
    probabilities: Floats
    log_bayes_factor: float


def sample_posterior(
    model: ChangePointModel, first: int, guide: Floats, draws: int, seed: int
) -> Posterior:
    """``guide`` is a rough probability for each allowed date, from position ``first`` on."""
    rng, steps = np.random.default_rng(seed), -(-draws // CHAINS)
    jumps = (1 - _UNIFORM_JUMPS) * guide + _UNIFORM_JUMPS / len(guide)
    offers = first + rng.choice(len(jumps), (_BURN_IN + steps, CHAINS), p=jumps)
    # Chains that start far apart let the diagnostics see whether they have met.
    dates = first + np.linspace(0, len(guide) - 1, CHAINS).astype(np.int64)
    precision, probabilities, kept = np.ones(CHAINS), np.zeros(model.n), []
    for step, offer in enumerate(offers):
        odds = np.log(jumps[dates - first] / jumps[offer - first])
        dates = _jump(rng, model, dates, offer, precision, odds)
        conditional = model.conditional(dates, precision)
        coefficients = conditional.draw(rng)
        precision = model.draw_precision(rng, dates, coefficients)
        block, inside = _blocks(dates, first, len(guide))
        curve = model.date_log_likelihood(block, coefficients, precision)
        chances = softmax(np.where(inside, curve, -np.inf), axis=1)
        dates = _draw_dates(rng, block, chances)
        if step >= _BURN_IN:
            np.add.at(probabilities, block.ravel(), chances.ravel())
            kept.append((dates, precision, coefficients, conditional.log_evidence(model.q)))
    all_dates, precisions, all_coefficients, evidence = map(np.array, zip(*kept, strict=True))
    # Savage and Dickey: no break is the case of zero shifts, so their density there decides.
    log_bayes_factor = float(np.log(evidence.size) - logsumexp(-evidence))
    probabilities /= probabilities.sum()
    return Posterior(all_dates, precisions, all_coefficients, probabilities, log_bayes_factor)


def _jump(
    rng: np.random.Generator,
    model: ChangePointModel,
    dates: Integers,
    offer: Integers,
    precision: Floats,
    log_offer_odds: Floats,
) -> Integers:
    both = model.conditional(np.concatenate([dates, offer]), np.tile(precision, 2))
    here, there = both.log_evidence().reshape(2, -1)
    return np.where(-rng.exponential(size=CHAINS) < there - here + log_offer_odds, offer, dates)


def _blocks(dates: Integers, first: int, count: int) -> tuple[Integers, np.ndarray]:
    """The block that holds each chain's date, and which of its places are allowed dates."""
    size = min(_BLOCK, count)
    block = ((dates - first) // size * size)[:, None] + np.arange(size)
    return first + np.minimum(block, count - 1), block < count


def _draw_dates(rng: np.random.Generator, block: Integers, chances: Floats) -> Integers:
    below = chances.cumsum(axis=1)[:, :-1] < rng.random((CHAINS, 1))
    return np.asarray(block[np.arange(CHAINS), below.sum(axis=1)])
