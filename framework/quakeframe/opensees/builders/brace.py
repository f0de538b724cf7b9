"""A pin-ended brace that buckles and yields."""

from dataclasses import dataclass
from itertools import pairwise
from math import hypot, pi, sin

import numpy as np

from quakeframe.opensees.builders.piecewise_brace import piecewise_truss
from quakeframe.opensees.builders.steel import basic_force, steel
from quakeframe.opensees.model import Event, Member, Model
from quakeframe.opensees.signals import Array, Reading, Signal
from quakeframe.sections.buckled import buckling_shortening
from quakeframe.sections.member import Strut
from quakeframe.structures.braced import Braces
from quakeframe.units import MPA

Point = tuple[float, float]

_BROKEN_STIFFNESS = 1e-4


@dataclass(frozen=True)
class Brace:
    """A brace whose nodes exist. They are made before the joints at its head, to keep the band narrow.

    A piecewise-linear brace has no nodes of its own.
    """

    model: Model
    strut: Strut
    options: Braces
    foot: Point
    head: Point
    nodes: tuple[int, ...]

    @classmethod
    def lay_out(cls, model: Model, strut: Strut, options: Braces, foot: Point, head: Point) -> "Brace":
        """Make the nodes, with their mass and the imperfection, which bows the brace downwards."""
        if options.model == "piecewise-linear":
            return cls(model, strut, options, foot, head, ())
        run, rise = head[0] - foot[0], head[1] - foot[1]
        across = np.array([rise, -run]) * (1 if run >= 0 else -1) / hypot(run, rise)
        camber = strut.imperfection if options.imperfection == "camber" else 0.0
        accuracy = model.accuracy
        shares = _node_shares(accuracy.brace_elements, graded=accuracy.graded_braces and options.by_displacement)
        first, inner = model.node(*foot), []
        for before, share, after in zip(shares, shares[1:], shares[2:], strict=False):
            inner.append(model.node(*(foot + share * np.array([run, rise]) + camber * sin(pi * share) * across)))
            # Without mass of its own, the step at which a brace buckles does not converge.
            model.member_masses.append((inner[-1], strut.section.mass_per_metre * strut.length * (after - before) / 2))
        if options.imperfection == "force":
            model.load(inner[len(inner) // 2], *(strut.fictitious_force * across), 0)
        return cls(model, strut, options, foot, head, (first, *inner, model.node(*head)))

    def connect(self, place: int, foot_joint: int, head_joint: int) -> Signal:
        """Pin the brace to its joints, and return its elongation."""
        strut, nodes = self.strut, self.nodes or (foot_joint, head_joint)
        if self.nodes:
            elements = self._fibre_elements(foot_joint, head_joint)
        else:
            elements = [piecewise_truss(self.model, strut, foot_joint, head_joint)]
        elongation = self._elongation(foot_joint, head_joint)
        events = [
            Event("yields", elongation.scaled(1 / strut.yield_elongation)),
            Event("buckles", elongation.scaled(-1 / buckling_shortening(strut))),
        ]
        if self.options.fatigue:
            events.append(Event("fractures", self._fracture(elements)))
        tension = Signal((basic_force(elements[0], 0),))
        self.model.members.append(Member("brace", place, nodes, tuple(events), (elongation, tension)))
        return elongation

    def _fibre_elements(self, foot_joint: int, head_joint: int) -> list[int]:
        model, strut, accuracy = self.model, self.strut, self.model.accuracy
        model.pin(foot_joint, self.nodes[0])
        model.pin(head_joint, self.nodes[-1])
        section = model.fibre_section(strut.section.fibres(strut.axis, accuracy.fibres), self._material())
        by_force = not self.options.by_displacement
        model.predicts_steps &= not by_force
        points = accuracy.brace_points + 1 if by_force else accuracy.brace_points
        rule = model.shared("beamIntegration", "Lobatto" if by_force else "Legendre", section, points)
        kind = "forceBeamColumn" if by_force else "dispBeamColumn"
        transformation = model.shared("geomTransf", "Corotational")
        return [model.add("element", kind, *ends, transformation, rule) for ends in pairwise(self.nodes)]

    def _material(self) -> int:
        model, fatigue = self.model, self.options.fatigue
        material = steel(model, self.strut.fy_mpa, self.strut.e_mpa)
        if fatigue is None:
            return material
        tiring = model.shared("uniaxialMaterial", "Fatigue", material, "-E0", fatigue.strain, "-m", fatigue.exponent)
        # A trace of stiffness keeps the two halves of a broken brace from becoming a mechanism.
        trace = model.shared("uniaxialMaterial", "Elastic", _BROKEN_STIFFNESS * self.strut.e_mpa * MPA)
        return model.shared("uniaxialMaterial", "Parallel", tiring, trace)

    def _fracture(self, elements: list[int]) -> Signal:
        """Return a signal that is one while the section at midspan is broken through, and zero before."""
        middle = (elements[len(elements) // 2], "section", 1)
        readings = tuple(Reading("eleResponse", (*middle, response), 0) for response in ("force", "deformation"))
        strut = self.strut
        return Signal(readings, _is_severed, (strut.yield_force, strut.yield_elongation / strut.length))

    def _elongation(self, foot_joint: int, head_joint: int) -> Signal:
        run, rise = self.head[0] - self.foot[0], self.head[1] - self.foot[1]

        moves = tuple(Reading("nodeDisp", (joint, k)) for joint in (foot_joint, head_joint) for k in (1, 2))
        return Signal(moves, _chord_change, (run, rise))


def _node_shares(elements: int, *, graded: bool) -> list[float]:
    """Return where the nodes lie along a brace. Graded lengths go as 1 : 2 : 3 : … from midspan.

    A displacement-based element spreads a hinge over its own length, and so makes a buckled brace too strong.
    """
    lengths = np.abs(np.arange(elements) - (elements - 1) / 2) + 0.5 if graded else np.ones(elements)
    reached = np.cumsum([0, *lengths])
    return [float(length / reached[-1]) for length in reached]


def _is_severed(force: Array, strain: Array, yield_force: Array, yield_strain: Array) -> Array:
    in_the_steel = force / yield_force - _BROKEN_STIFFNESS * strain / yield_strain
    return ((np.abs(in_the_steel) < 1e-6) & (np.abs(strain) > yield_strain)).astype(np.float64)


def _chord_change(foot_x: Array, foot_y: Array, head_x: Array, head_y: Array, run: Array, rise: Array) -> Array:
    return np.hypot(run + head_x - foot_x, rise + head_y - foot_y) - np.hypot(run, rise)
