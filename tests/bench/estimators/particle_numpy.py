"""The baseline for particle_bench: the same filter in NumPy, vectorised over all particles at once.

Reads the model and steps that the benchmark wrote. Prints the CPU seconds taken and the largest
posterior mean of a story's peak drift ratio. Arrays are single precision, as in the product, and
laid out [story, particle] so that every operation runs over contiguous memory.
"""

import json
import sys
import time
from pathlib import Path

import numpy as np

F = np.float32
RESAMPLING_VARIATION = 2.0


class Filters:
    def __init__(self, job):
        self.filters, self.particles = job['filters'], job['particles']
        count = self.filters * self.particles
        columns = np.array(job['stories'], F).T[:, :, None]
        self.mass, self.k0, self.c0, self.per_height, share = columns
        self.dt, self.drag, self.slip_rate = job['constants']
        n = self.n = len(self.mass)
        levels = np.array(job['levels'], int)
        self.floors = levels - 1
        story = np.arange(n)
        starts = np.r_[0, levels[:-1]]
        self.spans = ((story >= starts[:, None]) & (story < levels[:, None])).astype(F)
        self.shares = self.spans.T * share
        self.below = np.tril(np.ones((n, n), F))
        # From story forces, and from measured floors' inertia, to sums from the top down.
        self.from_top = np.triu(np.ones((len(levels),) * 2, F))
        self.shear = self.from_top @ (np.eye(n, dtype=F) - np.eye(n, k=1, dtype=F))[self.floors]
        self.inertia = self.from_top * self.mass[self.floors].T
        self.shear_drag = self.inertia @ self.below[self.floors] * F(self.drag)
        self.to_floors = np.linalg.inv(self.inertia)

        self.random = np.random.Generator(np.random.SFC64(1))
        self.median = np.array(job['median'], F)[:, None]
        deviation = np.array(job['deviation'], F)[:, None]
        self.state = np.zeros((6 * n + 5, count), F)
        self.d, self.u, self.peak, self.k, self.c, self.p = self.state[:6 * n].reshape(6, n, count)
        self.theta = self.state[6 * n:]
        self.theta[:] = self.median * np.exp(deviation * self.random.standard_normal((5, count)))
        self.k[:] = self.k0 * self.theta[0]
        self.c[:] = self.c0 * self.theta[3]
        self.log_weight = np.zeros((self.filters, self.particles), F)
        self.weight = np.full(count, 1 / count, F)

    def move_floors(self, ground):
        half = self.dt / 2
        viscous = self.c + half * self.k
        coupling = half * viscous
        force = self.k * self.d + viscous * self.u
        rhs = self.mass * (self.p - ground - self.drag * (self.below @ self.u)) - force
        rhs[:-1] += force[1:]
        rhs *= self.dt
        pivot = self.mass * (1 + self.drag * half) + coupling
        pivot[:-1] += coupling[1:]
        for i in range(1, self.n):
            factor = coupling[i] / pivot[i - 1]
            pivot[i] -= factor * coupling[i]
            rhs[i] += factor * rhs[i - 1]
        rhs[-1] /= pivot[-1]
        for i in range(self.n - 2, -1, -1):
            rhs[i] = (rhs[i] + coupling[i + 1] * rhs[i + 1]) / pivot[i]
        rhs[1:] -= rhs[:-1].copy()
        self.d += self.dt * self.u + half * rhs
        self.u += rhs

    def slip_spans(self, measured, noise, slip, normals):
        deviation = np.hypot(noise, slip)
        innovation = measured - self.spans @ self.d
        drawn = (slip / deviation) ** 2 * innovation + slip * noise / deviation * normals
        shift = self.shares @ drawn
        self.d += shift
        self.u += self.slip_rate * shift
        np.maximum(self.peak, np.abs(self.d) * self.per_height, out=self.peak)
        return ((innovation / deviation) ** 2).sum(0)

    def propose(self, target, deviation, wander, normals):
        a, halfway, q, r, s = self.theta
        h = self.peak / (self.peak + halfway)
        elastic, viscous = self.k0 * a * self.d, self.c0 * r * self.u
        softened = elastic * h
        slope = np.empty((5, *h.shape), F)
        np.multiply(softened, q, out=slope[2])
        np.multiply(viscous * h, s, out=slope[4])
        lost = softened - slope[2]
        np.subtract(elastic, lost, out=slope[0])
        np.add(viscous, slope[4], out=slope[3])
        np.multiply(lost - slope[4], 1 - h, out=slope[1])
        jacobian = (self.shear / deviation) @ slope
        residual = target / deviation + jacobian[0] + jacobian[3]
        jacobian *= wander[:, :, None]
        pull = -np.einsum('jsp,sp->jp', jacobian, residual)
        # L D L' unrolled: np.linalg takes several times as long on many small matrices.
        lower = np.einsum('jsp,ksp->jkp', jacobian, jacobian)
        diagonal = np.empty_like(pull)
        for j in range(5):
            diagonal[j] = lower[j, j] + 1
            factor = lower[j + 1:, j] / diagonal[j]
            lower[j + 1:, j + 1:] -= factor[:, None] * lower[j + 1:, j]
            pull[j + 1:] -= factor * pull[j]
            lower[j + 1:, j] = factor
        noise = pull / diagonal + normals / np.sqrt(diagonal)
        for j in range(4, 0, -1):
            noise[:j] -= lower[j, :j] * noise[j]
        self.theta *= np.clip(1 + wander * noise, 0.5, 1.5)
        return np.log(diagonal.prod(0)) + (noise * noise - normals * normals).sum(0)

    def observe(self, target, noise, error, disturbance, normals):
        a, halfway, q, r, s = self.theta
        h = self.peak / (self.peak + halfway)
        np.multiply(self.k0, a - a * (1 - q) * h, out=self.k)
        np.multiply(self.c0, r + r * s * h, out=self.c)
        shear = target + self.shear @ (self.k * self.d + self.c * self.u)
        deviation = np.hypot(noise, error)
        drawn = (error / deviation) ** 2 * shear + error * noise / deviation * normals[self.floors]
        np.multiply(normals, disturbance, out=self.p)
        self.p[self.floors] = self.to_floors @ drawn
        return ((shear / deviation) ** 2).sum(0)

    def resample(self, index, weight):
        points = (np.arange(self.particles) + self.random.random()) / self.particles
        parents = np.searchsorted(np.cumsum(weight), points).clip(max=self.particles - 1)
        columns = self.state[:, index * self.particles:(index + 1) * self.particles]
        columns[:] = columns[:, parents]
        self.log_weight[index] = 0
        weight[:] = 1 / self.particles

    def step(self, row):
        """Returns the posterior means of the drifts and the measured floors' disturbances."""
        ground, disturbance, reversion = row[:3]
        span, span_noise, slip, acceleration, noise, error = row[8:].reshape(-1, 6).T[:, :, None]
        normals = self.random.standard_normal((5 + self.n + len(span), self.state.shape[1]), F)
        self.move_floors(ground)
        misfit = self.slip_spans(span, span_noise, slip, normals[5 + self.n:])
        self.theta += reversion * (self.median - self.theta)
        target = self.inertia @ acceleration + self.shear_drag @ self.u
        misfit += self.propose(target, np.hypot(noise, error), row[3:8, None], normals[:5])
        misfit += self.observe(target, noise, error, disturbance, normals[5:5 + self.n])
        self.log_weight -= 0.5 * misfit.reshape(self.log_weight.shape)
        self.log_weight -= self.log_weight.max(1, keepdims=True)
        weight = np.exp(self.log_weight)
        weight /= weight.sum(1, keepdims=True)
        flat = weight.ravel() / self.filters
        means = self.d @ flat, self.p[self.floors] @ flat
        variance = self.particles * (weight * weight).sum(1) - 1
        for index in np.flatnonzero(variance > RESAMPLING_VARIATION**2):
            self.resample(index, weight[index])
        self.weight = weight
        return means


def main():
    job = json.loads(Path(sys.argv[1]).read_text())
    filters = Filters(job)
    steps = np.array(job['steps'], F)
    start = time.process_time()
    for row in steps:
        filters.step(row)
    seconds = time.process_time() - start
    print(seconds, (filters.peak @ filters.weight.ravel()).max() / filters.filters)


if __name__ == '__main__':
    main()
