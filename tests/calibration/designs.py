"""Draws the buildings of the corpus: their shape, loads and strength, with no member sized yet."""
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
GRAVITY = 9.80665

# A building file can name the first six. "springs" are stories of any hysteresis with floors that
# do not turn, as in masonry and timber. "torsional" is three-dimensional and eccentric.
SYSTEMS = ('concrete-frame', 'steel-frame', 'braced', 'wall', 'dual', 'infilled', 'springs',
           'torsional')
SYSTEM_SHARES = (0.15, 0.15, 0.14, 0.16, 0.10, 0.14, 0.11, 0.05)
TALLEST = {'concrete-frame': 30, 'steel-frame': 50, 'braced': 45, 'wall': 60, 'dual': 60,
           'infilled': 14, 'springs': 30, 'torsional': 14}


# Above this seed, every building is older concrete with an open or weak ground story. Few are built
# like that now, but they are the ones that fall.
FIRST_SOFT_STORY_SEED = 10001


@dataclass
class Design:
    system: str
    heights: Array  # By story, in metres.
    masses: Array  # By floor, in kilograms, for one line of frames or one wall.
    shears: Array  # By story: the strength that its members are sized for, in newtons.
    bay: float
    bays: int
    stiff_stories: int  # A basement or a podium.
    isolated: bool  # Story 1 is bearings.
    setback: bool
    ground_columns: float  # Their strength, over what the design asked for.

    @property
    def stories(self) -> int:
        return len(self.heights)


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def design_shears(rng: np.random.Generator, system: str, heights: Array, masses: Array) -> Array:
    """A code's lateral forces, and what builders make of them."""
    elevation = np.cumsum(heights)
    period = 0.07 * elevation[-1] ** 0.75
    coefficient = min(0.5, log_uniform(rng, 0.07, 0.4) / period ** 0.7)
    coefficient *= {'infilled': 0.6, 'steel-frame': 1.3}.get(system, 1)
    forces = masses * elevation ** rng.uniform(0.8, 2)
    shears = np.cumsum(forces[::-1])[::-1] / forces.sum()
    shears = np.maximum(shears, rng.uniform(0.15, 0.6)) ** rng.choice([1, 1, 0.7, 0.3])
    # Sections change only every few stories.
    stories = np.arange(len(heights))
    shears = shears[stories - stories % int(rng.integers(1, 5))]
    shears = shears * np.exp(rng.uniform(0, 0.1) * rng.standard_normal(len(heights)))
    if rng.random() < (0.6 if system == 'springs' else 0.25):
        shears[0 if rng.random() < 0.35 else rng.integers(len(heights))] *= rng.uniform(0.5, 0.85)
    return np.asarray(shears * coefficient * masses.sum() * GRAVITY)


def draw_design(rng: np.random.Generator, seed: int) -> Design:
    system, ground_columns = str(rng.choice(SYSTEMS, p=SYSTEM_SHARES)), 1.0
    if seed >= FIRST_SOFT_STORY_SEED:
        system = 'concrete-frame' if rng.random() < 0.75 else 'infilled'
        ground_columns = rng.uniform(0.35, 0.8)
    low, high = (15, TALLEST[system] + 1) if rng.random() < 0.13 else (2.3, 17)
    if system in ('wall', 'dual'):
        low, high = max(low, 3), max(high, 22)
    stories = min(int(log_uniform(rng, low, max(low, high))), TALLEST[system])
    heights = np.full(stories, rng.uniform(2.8, 4.2))
    heights[0] *= 1 if rng.random() < 0.25 else rng.uniform(1, 1.5)
    bay, bays = rng.uniform(5, 9), 1 if stories > 8 or rng.random() < 0.5 else 2
    masses = bays * bay * rng.uniform(5e3, 12e3) * np.exp(0.05 * rng.standard_normal(stories))
    masses[-1] *= rng.uniform(0.6, 1.1)

    plain = system in ('springs', 'torsional')
    setback = stories > 4 and rng.random() < 0.1
    if setback:
        masses[rng.integers(2, stories - 1):] *= rng.uniform(0.35, 0.7)
    isolated = not plain and 3 <= stories <= 16 and rng.random() < 0.05
    stiff_stories = 0
    if not plain and not isolated and stories > 4 and rng.random() < (0.3 if low > 9 else 0.07):
        stiff_stories = int(rng.integers(1, max(2, min(7, stories // 3 + 1))))
    shears = design_shears(rng, system, heights, masses)
    masses[:stiff_stories] *= rng.uniform(1, 3)
    if isolated:
        heights[0] = rng.uniform(1.2, 2.5)
        shears *= max(1, 0.25 * masses.sum() * GRAVITY / shears[1])
    return Design(system, heights, masses, shears, bay, bays, stiff_stories, isolated, setback,
                  ground_columns)
