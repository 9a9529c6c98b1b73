"""A network of one hidden layer that predicts four percentiles, as correction.cc evaluates it."""
from dataclasses import dataclass

import numpy as np

from designs import Array

SHARES = np.array([0.05, 0.5, 0.75, 0.95])
# The band's ends have flatter losses than the median, and would otherwise be fitted last.
EMPHASIS = np.array([2, 1, 0.7, 2])
STEPS, BATCH, DECAY = 2500, 256, 5e-3


@dataclass
class Network:
    ranges: Array  # By input: its least, mean and greatest, and one over its deviation.
    first: Array  # [unit, input], with the bias last.
    second: Array
    largest_shift: float
    widening: float = 1

    def scaled(self, inputs: Array) -> Array:
        least, mean, greatest, scale = self.ranges.T
        values = (np.where(np.isnan(inputs), mean, inputs).clip(least, greatest) - mean) * scale
        return np.asarray(np.c_[values, np.ones(len(values))])

    def layers(self, scaled: Array) -> tuple[Array, Array]:
        hidden = np.c_[np.tanh(scaled @ self.first.T), np.ones(len(scaled))]
        return hidden, np.tanh(hidden @ self.second.T)

    def parts(self, outputs: Array) -> tuple[Array, Array, Array, Array]:
        below, above = self.widening * 0.14 * np.exp(3.2 * outputs[:, 1:3].T)
        return self.largest_shift * outputs[:, 0], below, above, 0.41 + 0.35 * outputs[:, 3]

    def percentiles_from(self, outputs: Array) -> Array:
        median, below, above, share = self.parts(outputs)
        return np.asarray(np.c_[median - below, median, median + share * above, median + above])

    def percentiles(self, inputs: Array) -> Array:
        return self.percentiles_from(self.layers(self.scaled(inputs))[1])

    def gradients(self, scaled: Array, truth: Array) -> list[Array]:
        """Of the pinball loss. Each case's is divided by the root of its band's width, so that
        the easy cases are not drowned by the hard ones."""
        hidden, outputs = self.layers(scaled)
        _, below, above, share = self.parts(outputs)
        slope = ((self.percentiles_from(outputs) > truth[:, None]) - SHARES) * EMPHASIS
        slope /= np.sqrt(below + above)[:, None] * np.sqrt(np.mean(below + above)) * len(truth)
        outer = np.c_[self.largest_shift * slope.sum(1), -3.2 * below * slope[:, 0],
                      3.2 * above * (slope[:, 3] + share * slope[:, 2]),
                      0.35 * above * slope[:, 2]] * (1 - outputs ** 2)
        inner = (outer @ self.second)[:, :-1] * (1 - hidden[:, :-1] ** 2)
        return [inner.T @ scaled, outer.T @ hidden]


def fit_network(inputs: Array, truth: Array, weights: Array, hidden: int,
                largest_shift: float) -> Network:
    """By Adam, from a fixed seed. `weights` say how often each row is drawn."""
    rng = np.random.default_rng(1)
    finite = np.where(np.isfinite(inputs), inputs, np.nan)
    least, greatest = np.nanquantile(finite, [0.002, 0.998], axis=0)
    within = finite.clip(least, greatest)
    ranges = np.c_[least, np.nanmean(within, 0), greatest, 1 / np.nanstd(within, 0).clip(0.1)]
    network = Network(ranges, 0.07 * rng.standard_normal((hidden, inputs.shape[1] + 1)),
                      np.zeros((4, hidden + 1)), largest_shift)
    scaled = network.scaled(inputs)
    moments = [np.zeros((2, *layer.shape)) for layer in (network.first, network.second)]
    batches = rng.choice(len(truth), (STEPS, BATCH), p=weights / weights.sum())
    for step, rows in enumerate(batches, 1):
        rate = 0.006 * min(step / 50, 1, 1.5 * (1.01 - step / STEPS))
        gradients = network.gradients(scaled[rows], truth[rows])
        for layer, gradient, moment in zip((network.first, network.second), gradients, moments):
            gradient[:, :-1] += DECAY * 2000 / weights.sum() * 4 * layer[:, :-1]
            moment += np.array([0.1 * (gradient - moment[0]), 0.01 * (gradient ** 2 - moment[1])])
            layer -= rate * moment[0] / (np.sqrt(moment[1] / (1 - 0.99 ** step)) + 1e-8)
    return network
