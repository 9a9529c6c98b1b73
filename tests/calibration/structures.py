"""Builds a design in OpenSees. Nothing here shares code or assumptions with the estimators."""
import itertools
from dataclasses import dataclass

import numpy as np
import opensees as ops

from designs import GRAVITY, Array, Design, log_uniform
from members import STEEL_MODULUS, Members, story_law


@dataclass
class Structure:
    sensors: list[int]  # By level: the node that a sensor is fixed to.
    weights: dict[int, float]  # By node, in newtons.
    turns: bool = True  # Whether the sensors' nodes have a rotation in the plane.


def above(values: Array) -> Array:
    return np.cumsum(values[::-1])[::-1]


def node_line(members: Members, design: Design, x: float) -> list[int]:
    nodes = [members.node(x, y) for y in np.cumsum(np.r_[0, design.heights])]
    ops.fix(nodes[0], 1, 1, 1)
    return nodes


def tie(line: list[int], to: list[int], direction: int = 1) -> None:
    for retained, node in zip(to[1:], line[1:]):
        ops.equalDOF(retained, node, direction)


def add_diagonals(members: Members, design: Design, lines: list[list[int]]) -> None:
    """Braces that yield or buckle, or struts that stand for masonry infill."""
    rng = members.rng
    strength = members.steel_strength
    material, strain = members.steel, strength / STEEL_MODULUS
    if design.system == 'infilled':
        material = members.material('Concrete01', -strength, -rng.uniform(0.0008, 0.0025),
                                    -strength * rng.uniform(0.05, 0.4), -rng.uniform(0.004, 0.015))
    elif rng.random() < 0.5:
        buckled = -strength * rng.uniform(0.4, 0.8)
        material = members.material(
            'Hysteretic', strength, strain, 1.1 * strength, 8 * strain, 1.15 * strength, 0.1,
            buckled, buckled / STEEL_MODULUS, 0.5 * buckled, -5 * strain, 0.4 * buckled, -0.1,
            0.6, 0.4, 0.0, 0.0, 0.0)
    infill = design.shears[0] * rng.uniform(0.6, 3)
    is_open = design.system == 'infilled' and (rng.random() < 0.35 or design.ground_columns < 1)
    for i in range(int(design.isolated), design.stories):
        if i == 0 and is_open:
            continue
        shear = design.shears[i] / 2
        if design.system == 'infilled':
            shear = infill * np.exp(0.12 * rng.standard_normal())
        area = shear * np.hypot(design.bay, design.heights[i]) / design.bay / strength
        members.truss(lines[0][i], lines[1][i + 1], area, material)
        members.truss(lines[1][i], lines[0][i + 1], area, material)


def add_frame(members: Members, design: Design, share: float) -> Structure:
    """Sized by the portal method for `share` of the design's shears."""
    rng = members.rng
    is_steel = design.system in ('steel-frame', 'braced')
    section = members.steel_member if is_steel else members.concrete_member
    lines = [node_line(members, design, design.bay * i) for i in range(design.bays + 1)]
    weights = design.masses * GRAVITY * rng.uniform(0.3, 1) / len(lines)
    moments = share * design.shears * design.heights / 2
    overturning = above(design.shears * design.heights) / (design.bays * design.bay)
    strong_column, beam_depth = log_uniform(rng, 0.8, 2.2), rng.uniform(1.4, 2.2)
    for i in range(design.stories):
        axial = above(weights)[i] + overturning[i] * (0.9 if is_steel else 0.25 * share)
        if i > 0 or not design.isolated:
            strength = strong_column * (design.ground_columns if i == 0 else 1)
            column = section(strength * moments[i] / len(lines), axial, 1.3 if is_steel else 1)
            for line in lines:
                members.beam_column(line[i], line[i + 1], column, upright=True)
        moment = (moments[i] + moments[min(i + 1, design.stories - 1)]) / (2 * design.bays)
        beam = section(moment, 0, beam_depth)
        for left, right in itertools.pairwise(lines):
            members.beam_column(left[i + 1], right[i + 1], beam, upright=False)
    if design.system in ('braced', 'infilled'):
        add_diagonals(members, design, lines)
    if design.isolated:
        for line in lines:
            ops.fix(line[1], 0, 1, 1)
    elif rng.random() < (0.7 if design.system == 'infilled' else 0.3):
        # The building is so wide that its floors stay level.
        for line in lines[1:]:
            tie(line, lines[0], direction=2)
    return Structure(lines[int(rng.integers(2))],
                     {node: weight for line in lines for node, weight in zip(line[1:], weights)})


def add_wall(members: Members, design: Design, share: float) -> Structure:
    """A cantilever of fibres that also shears, on a foundation that may rock and lift."""
    rng = members.rng
    line = node_line(members, design, -10)
    height = design.heights.sum()
    weights = design.masses * GRAVITY * rng.uniform(0.1, 0.5)
    moments = share * above(design.shears * design.heights)
    length = height / (log_uniform(rng, 2.5, 8) * (height / 30) ** 0.4)
    width = max(weights.sum() / (rng.uniform(0.04, 0.15) * members.concrete_strength * length),
                moments[0] / (0.42 * 0.015 * members.steel_strength * length ** 2))
    shear = members.material('Elastic', rng.uniform(2e9, 9e9) * length * width)
    least = rng.uniform(0.2, 1)  # Of the base's reinforcement, that goes on to the top.
    for i in range(int(design.isolated), design.stories):
        moment = max(moments[max(0, i - 1)], least * moments[0])
        steel = (moment - 0.4 * above(weights)[i] * length) / (0.42 * length)
        fibres = members.concrete_section(
            length, width, max(steel / members.steel_strength, 0.003 * length * width))
        section = next(members.tags)
        ops.section('Aggregator', section, shear, 'Vy', '-section', fibres)
        members.beam_column(line[i], line[i + 1], section, upright=True)
    if design.isolated:
        ops.fix(line[1], 0, 1, 1)
    elif rng.random() < 0.7:
        ops.remove('sp', line[0], 3)
        stiffness = log_uniform(rng, 3, 40) * 30e9 * width * length ** 3 / 12 / height
        lift_off = moments[0] * log_uniform(rng, 0.4, 3)
        material = members.material('ElasticBilin', stiffness, 0.15 * stiffness,
                                    lift_off / stiffness)
        ground = members.node(-10, 0)
        ops.fix(ground, 1, 1, 1)
        ops.element('zeroLength', next(members.tags), ground, line[0], '-mat', material, '-dir', 3)
    return Structure(line, dict(zip(line[1:], weights)))


def add_springs(members: Members, design: Design) -> Structure:
    rng = members.rng
    line = [members.node(0, 0) for _ in range(design.stories + 1)]
    kind, shape = int(rng.integers(4)), list(rng.random(3))
    yield_ratio, follows = log_uniform(rng, 0.002, 0.012), rng.uniform(0, 0.7)
    for i, node in enumerate(line):
        ops.fix(node, int(i == 0), 1, 1)
    for i, shear in enumerate(design.shears):
        yield_m = yield_ratio * design.heights[i] * (shear / design.shears.max()) ** follows
        law = story_law(kind, shape, shear, yield_m * np.exp(0.1 * rng.standard_normal()))
        ops.element('zeroLength', next(members.tags), line[i], line[i + 1], '-mat',
                    members.material(*law), '-dir', 1, '-doRayleigh', 1)
    return Structure(line, {}, turns=False)


def add_base(members: Members, design: Design, line: list[int]) -> None:
    """Bearings, or the walls of a basement or podium."""
    rng = members.rng
    if design.isolated:
        weight = design.masses.sum() * GRAVITY
        rubber = design.masses.sum() * (2 * np.pi / rng.uniform(2.2, 4)) ** 2
        lead = weight * rng.uniform(0.03, 0.09)
        law = members.material('Steel02', lead / 0.9, 10 * rubber, 0.1, 10, 0.5, 0.15)
        members.spring((0, 0), (line[0], line[1]), law, 1, damped=False)
    for i in range(design.stiff_stories):
        stiffness = design.shears[0] / (design.heights[i] * log_uniform(rng, 1e-4, 8e-4))
        members.spring((0, 0), (line[i], line[i + 1]), members.material('Elastic', stiffness), 1)


def build_plane(design: Design, rng: np.random.Generator) -> Structure:
    ops.model('basic', '-ndm', 2, '-ndf', 3)
    members = Members(rng)
    if design.system == 'springs':
        structure = add_springs(members, design)
    elif design.system == 'wall':
        structure = add_wall(members, design, 1)
    elif design.system == 'dual':
        share = rng.uniform(0.2, 0.65)
        structure, wall = add_frame(members, design, share), add_wall(members, design, 1 - share)
        tie(wall.sensors, structure.sensors)
        structure.weights |= wall.weights
    else:
        share = rng.uniform(0.1, 0.35) if design.system == 'braced' else 1
        structure = add_frame(members, design, share)
    line = structure.sensors
    add_base(members, design, line)
    for node, mass in zip(line[1:], design.masses):
        ops.mass(node, mass, 0.0, 0.0)
    if structure.turns and not design.isolated:
        # A pinned column carries the rest of the weight, and leans on the structure.
        leaning = node_line(members, design, -20)
        ops.remove('sp', leaning[0], 3)
        tie(leaning, line)
        carried = sum(structure.weights.values()) / (design.masses.sum() * GRAVITY)
        inertia = log_uniform(rng, 0.01, 1) * design.shears[0] * 100 / STEEL_MODULUS
        for i, mass in enumerate(design.masses):
            members.elastic_column(leaning[i], leaning[i + 1], 10.0, inertia)
            structure.weights[leaning[i + 1]] = mass * GRAVITY * max(0, 1 - carried)
    if design.system == 'dual' and rng.random() < 0.5:
        structure.sensors = wall.sensors
    return structure


def build_torsional(design: Design, rng: np.random.Generator) -> Structure:
    """Rigid floors on four unequal sides that yield, shaken along both axes."""
    ops.model('basic', '-ndm', 3, '-ndf', 6)
    tags = itertools.count(1)
    half_x, half_y = rng.uniform(8, 25, 2)
    sides = [(0, -half_y, 1), (0, half_y, 1), (-half_x, 0, 2), (half_x, 0, 2)]
    centre = rng.uniform(-0.2, 0.2, 2) * (half_x, half_y)
    strengths, yields = np.exp(0.3 * rng.standard_normal((2, 4)))
    kind, shape = int(rng.integers(4)), list(rng.random(3))
    yield_ratio = log_uniform(rng, 0.003, 0.01)
    line: list[int] = []
    below: list[int] = []
    for level in range(design.stories + 1):
        master, *edges = nodes = [next(tags) for _ in range(5)]
        for node, (x, y, _) in zip(nodes, [(*centre, 0), *sides]):
            ops.node(node, float(x), float(y), 0.0)
            ops.fix(node, *([1] * 6 if level == 0 else [0, 0, 1, 1, 1, 0]))
        if level > 0:
            mass = design.masses[level - 1]
            ops.mass(master, mass, mass, 0.0, 0.0, 0.0, mass * (half_x ** 2 + half_y ** 2) / 3)
            ops.rigidDiaphragm(3, master, *edges)
        for side, under in enumerate(below):
            material = next(tags)
            name, *values = story_law(kind, shape, design.shears[level - 1] / 2 * strengths[side],
                                      yield_ratio * design.heights[level - 1] * yields[side])
            ops.uniaxialMaterial(name, material, *values)
            ops.element('zeroLength', next(tags), under, edges[side], '-mat', material, '-dir',
                        sides[side][2], '-doRayleigh', 1)
        line.append(master)
        below = edges
    return Structure(line, {}, turns=False)
