"""OpenSees materials, sections and elements, each sized for the force that it must carry."""
import itertools
from typing import Any

import numpy as np
import opensees as ops

STEEL_MODULUS = 200e9


class Members:
    """Hands out tags, and keeps one building's material strengths."""

    def __init__(self, rng: np.random.Generator) -> None:
        self.rng = rng
        self.tags = itertools.count(1)
        self.concrete_strength = rng.uniform(22e6, 50e6)
        self.steel_strength = rng.uniform(290e6, 480e6)
        self.reinforcement = rng.uniform(0.01, 0.035)
        self.steel = self.material('Steel02', self.steel_strength, STEEL_MODULUS,
                                   rng.uniform(0.005, 0.03), 18, 0.925, 0.15)
        peak = self.concrete_strength
        tension = peak * rng.choice([0.003, 0.05, 0.09])  # Some are cracked from the start.
        self.concrete = self.material('Concrete02', -peak, -0.0022, -peak * rng.uniform(0.3, 0.9),
                                      -rng.uniform(0.008, 0.025), 0.1, tension, tension / 0.002)
        self.straight, self.p_delta = next(self.tags), next(self.tags)
        ops.geomTransf('Linear', self.straight)
        ops.geomTransf('PDelta', self.p_delta)

    def material(self, kind: str, *values: Any) -> int:
        tag = next(self.tags)
        ops.uniaxialMaterial(kind, tag, *values)
        return tag

    def node(self, *position: float) -> int:
        tag = next(self.tags)
        ops.node(tag, *map(float, position))
        return tag

    def fibres(self, layers: list[tuple[float, float, int]]) -> int:
        """A symmetric section, from (distance, area, material) on one side."""
        tag = next(self.tags)
        ops.section('Fiber', tag)
        for (distance, area, material), side in itertools.product(layers, (-1, 1)):
            ops.fiber(side * distance, 0.0, area, material)
        return tag

    def concrete_section(self, depth: float, width: float, steel_area: float) -> int:
        edges = depth * np.array([0, 0.28, 0.42, 0.5])
        layers = [((a + b) / 2, (b - a) * width, self.concrete)
                  for a, b in itertools.pairwise(edges)]
        return self.fibres(layers + [(0.42 * depth, steel_area / 2, self.steel)])

    def concrete_member(self, moment: float, axial: float, slenderness: float) -> int:
        """`slenderness` is the depth over the width."""
        stress = 0.42 * self.reinforcement * self.steel_strength
        depth = (slenderness * moment / stress) ** (1 / 3)
        depth = max(depth, (slenderness * axial / (0.3 * self.concrete_strength)) ** 0.5, 0.25)
        steel_area = (moment - 0.3 * axial * depth) / (0.42 * depth * self.steel_strength)
        return self.concrete_section(depth, depth / slenderness,
                                     max(steel_area, 0.006 * depth ** 2 / slenderness))

    def steel_member(self, moment: float, axial: float, slenderness: float) -> int:
        modulus = moment / self.steel_strength
        depth = 0.3 * slenderness * (modulus / 0.002) ** (1 / 3)
        area = modulus / (0.41 * depth) + 1.3 * axial / self.steel_strength
        return self.fibres([(0.48 * depth, 0.35 * area, self.steel),
                            (0.33 * depth, 0.075 * area, self.steel),
                            (0.11 * depth, 0.075 * area, self.steel)])

    def beam_column(self, start: int, end: int, section: int, upright: bool) -> None:
        rule = next(self.tags)
        ops.beamIntegration('Lobatto', rule, section, 4)
        ops.element('forceBeamColumn', next(self.tags), start, end,
                    self.p_delta if upright else self.straight, rule)

    def elastic_column(self, start: int, end: int, area: float, inertia: float) -> None:
        ops.element('elasticBeamColumn', next(self.tags), start, end, area, STEEL_MODULUS, inertia,
                    self.p_delta)

    def truss(self, start: int, end: int, area: float, material: int) -> None:
        ops.element('Truss', next(self.tags), start, end, area, material, '-doRayleigh', 1)

    def spring(self, at: tuple[float, ...], ends: tuple[int, int], material: int,
               direction: int, damped: bool = True) -> None:
        """Joins one degree of freedom of two nodes, wherever they are."""
        nodes = [self.node(*at), self.node(*at)]
        for node, end in zip(nodes, ends):
            ops.fix(node, *[int(dof != direction) for dof in (1, 2, 3)])
            ops.equalDOF(end, node, direction)
        ops.element('zeroLength', next(self.tags), *nodes, '-mat', material, '-dir', direction,
                    '-doRayleigh', int(damped))


def story_law(kind: int, shape: list[float], strength: float, yield_m: float) -> list[Any]:
    """Arguments for one of four uniaxial materials. `shape` is three numbers from 0 to 1."""
    stiffness, hardening = strength / yield_m, 0.01 + 0.12 * shape[0]
    if kind == 0:
        return ['Steel01', strength, stiffness, hardening]
    if kind == 1:
        return ['Steel02', strength, stiffness, hardening, 2 + 12 * shape[1], 0.5, 0.15]
    cracks = [0.35 * strength, 0.35 * yield_m, strength, (1.3 + 1.5 * shape[0]) * yield_m]
    backbone = [strength, yield_m, strength * (1 + 3 * hardening), 4 * yield_m]
    backbone = (cracks if kind == 2 else backbone) + [strength * (1 + 4 * hardening), 20 * yield_m]
    return ['Hysteretic', *backbone, *[-value for value in backbone], 1 - 0.5 * shape[1],
            1 - 0.7 * shape[1], 0.0, 0.0, 0.5 * shape[2]]
