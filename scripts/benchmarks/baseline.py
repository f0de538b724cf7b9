"""A plain OpenSeesPy script for the thesis's frames, as a competent user would write it.

It is the yardstick for speed and an independent check of the package's builder and loop: it takes only the
frame's data and section properties from the package. Force-based elements have 5 points and 32 fibres, the
solver is UmfPack, the tolerance is 1e-8, and the whole record is run at its own step, at most 0.01 s.
"""

from itertools import count, pairwise
from math import ceil, dist, sqrt
from typing import Any

from quakeframe.motions.record import Record
from quakeframe.opensees.engine import engine
from quakeframe.sections.member import Strut
from quakeframe.structures.braced import BracedFrame
from quakeframe.units import G

STEEL, ELASTIC, P_DELTA, COROTATIONAL = 1, 2, 1, 2


class PlainFrame:
    """A frame with single diagonals, pinned bases and no leaning column."""

    def __init__(self, frame: BracedFrame, brace_elements: int) -> None:
        self.ops = ops = engine()
        self.frame, self.brace_elements, self.tags = frame, brace_elements, count(10)
        self.braces: list[tuple[int, int, int, Strut]] = []
        self.columns: list[tuple[int, int, float]] = []
        self.brace_masses: list[tuple[int, float]] = []
        ops.wipe()
        ops.model("basic", "-ndm", 2, "-ndf", 3)
        modulus = frame.e_mpa * 1e3
        ops.uniaxialMaterial("Steel02", STEEL, frame.fy_mpa * 1e3, modulus, 1e-4, 20, 0.925, 0.15, 1e-5, 0.1, 1e-5, 0.1)
        ops.uniaxialMaterial("Elastic", ELASTIC, modulus)
        ops.geomTransf("PDelta", P_DELTA)
        ops.geomTransf("Corotational", COROTATIONAL)
        ops.timeSeries("Linear", 1)
        ops.pattern("Plain", 1, 1)
        self.joints = [[self.node(x, 0.0) for x in frame.column_lines]]
        for joint in self.joints[0]:
            ops.fix(joint, 1, 1, 0)
        for floor, storey in zip(frame.floors(), frame.storey, strict=True):
            below, above = self.joints[-1], [self.node(x, floor.elevation) for x in frame.column_lines]
            self.joints.append(above)
            for foot, head, load, section in zip(below, above, floor.column_loads, frame.columns(floor), strict=True):
                ops.mass(head, floor.mass / len(above), 0.0, 0.0)
                ops.load(head, 0.0, -load, 0.0)
                element = self.fibre_elements([foot, head], section.fibres("strong", 32), P_DELTA)
                resistance = Strut(section, floor.height, frame.fy_mpa).buckling_resistance
                self.columns.append((floor.number, element, resistance))
            for left, right in pairwise(above):
                ops.element("Truss", next(self.tags), left, right, storey.beam.area, ELASTIC, "-doRayleigh", 1)
            for bay in frame.bays_with_braces:
                foot, head = (bay - 1 + int(end) for end in frame.brace_ends(bay)[0])
                self.brace(floor.number, below[foot], above[head], frame.brace(floor, bay))

    def node(self, x: float, y: float) -> int:
        self.ops.node(tag := next(self.tags), x, y)
        return tag

    def fibre_elements(self, nodes: list[int], fibres: list[tuple[float, float]], transformation: int) -> int:
        self.ops.section("Fiber", section := next(self.tags))
        for distance, area in fibres:
            self.ops.fiber(distance, 0.0, area, STEEL)
        self.ops.beamIntegration("Lobatto", section, section, 5)
        for ends in pairwise(nodes):
            self.ops.element("forceBeamColumn", element := next(self.tags), *ends, transformation, section)
        return element

    def brace(self, storey: int, foot: int, head: int, strut: Strut) -> None:
        ops, parts = self.ops, self.brace_elements
        (x0, y0), (x1, y1) = ops.nodeCoord(foot), ops.nodeCoord(head)
        nodes = [self.node(x0 + (x1 - x0) * k / parts, y0 + (y1 - y0) * k / parts) for k in range(parts + 1)]
        if storey == 1:
            ops.fix(nodes[0], 1, 1, 0)
        else:
            ops.equalDOF(foot, nodes[0], 1, 2)
        ops.equalDOF(head, nodes[-1], 1, 2)
        self.fibre_elements(nodes, strut.section.fibres("weak", 32), COROTATIONAL)
        force = strut.fictitious_force / strut.length * (1 if x1 > x0 else -1)
        ops.load(nodes[parts // 2], force * (y1 - y0), -force * (x1 - x0), 0.0)
        self.brace_masses += [(node, strut.section.mass_per_metre * strut.length / parts) for node in nodes[1:-1]]
        self.braces.append((storey, foot, head, strut))

    def prepare(self, record: Record) -> None:
        ops = self.ops
        ops.constraints("Plain")
        ops.numberer("RCM")
        ops.system("UmfPack")
        ops.test("NormDispIncr", 1e-8, 25)
        ops.algorithm("Newton")
        ops.integrator("LoadControl", 0.1)
        ops.analysis("Static")
        ops.analyze(10)
        ops.loadConst("-time", 0.0)
        first, second = map(sqrt, ops.eigen(2))
        for node, mass in self.brace_masses:
            ops.mass(node, mass, mass, 0.0)
        ratio = self.frame.damping.ratio
        ops.rayleigh(2 * ratio * first * second / (first + second), 0.0, 0.0, 2 * ratio / (first + second))
        ops.timeSeries("Path", 2, "-dt", record.dt_s, "-values", *record.acceleration_g.tolist(), 0.0, "-factor", G)
        ops.pattern("UniformExcitation", 2, 1, "-accel", 2)
        ops.wipeAnalysis()
        ops.constraints("Plain")
        ops.numberer("RCM")
        ops.system("UmfPack")
        ops.test("NormDispIncr", 1e-8, 25)
        ops.algorithm("Newton")
        ops.integrator("Newmark", 0.5, 0.25)
        ops.analysis("Transient")

    def step(self, size: float, halvings: int = 6) -> bool:
        if self.ops.analyze(1, size) == 0:
            return True
        return halvings > 0 and self.step(size / 2, halvings - 1) and self.step(size / 2, halvings - 1)

    def position(self, node: int) -> list[float]:
        return [at + moved for at, moved in zip(self.ops.nodeCoord(node), self.ops.nodeDisp(node), strict=False)]


def run(frame: BracedFrame, record: Record, fineness: int = 1) -> dict[str, Any]:
    """Return the outcome and the peak demands, under the package's names.

    A `fineness` above one divides the step and a brace's elements further, to check the baseline and never to time it.
    """
    plain = PlainFrame(frame, 6 * fineness)
    plain.prepare(record)
    ops, floors = plain.ops, frame.floors()
    peaks: dict[str, float] = {}
    shortest, longest = {}, {}

    def note(name: str, value: float) -> None:
        peaks[name] = max(peaks.get(name, 0.0), value)

    step_s = min(record.dt_s, 0.01) / fineness
    for _ in range(ceil(record.duration_s / step_s)):
        if not plain.step(step_s):
            return {"outcome": "not_converged", **peaks}
        ground = ops.getLoadFactor(2)
        for floor, (below, above) in zip(floors, pairwise(plain.joints), strict=True):
            note(f"drift_{floor.number}", abs(ops.nodeDisp(above[0], 1) - ops.nodeDisp(below[0], 1)) / floor.height)
            relative = sum(ops.nodeAccel(joint, 1) for joint in above) / len(above)
            note(f"floor_acceleration_{floor.number}", abs(relative + ground) / G)
        for storey, element, resistance in plain.columns:
            note(f"column_axial_{storey}", -ops.basicForce(element)[0] / resistance)
        for storey, foot, head, strut in plain.braces:
            length = dist(plain.position(foot), plain.position(head))
            shortest[head], longest[head] = min(shortest.get(head, length), length), max(longest.get(head, 0), length)
            ductility = (longest[head] - shortest[head]) / strut.yield_elongation
            note(f"brace_ductility_{storey}", ductility / strut.ductility_capacity)
        if max(peaks[f"drift_{floor.number}"] for floor in floors) >= frame.collapse_drift:
            return {"outcome": "collapse", **peaks}
    return {"outcome": "finished", **peaks}
