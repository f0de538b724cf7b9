"""Lets a fibre member be a plain elastic element for as long as it stays elastic, which takes far less time.

The two have the same stiffness, and elastic cycles leave next to no trace, so fibres can take over in mid-run.
"""

from quakeframe.opensees.model import FibreMember, Model

# Up to this share of its yield stress, Menegotto-Pinto steel is linear to within a thousandth.
_NEAR_YIELD = 0.8


class ElasticMembers:
    """Makes a damped model's fibre members elastic. Call `watch` after each step."""

    def __init__(self, model: Model) -> None:
        self._model, self._forces = model, model.ops.basicForce
        # A new element would not carry the old one's loads.
        loaded = {load[2] for load in model.gravity if load[0] == "eleLoad"}
        self._members = [member for member in model.fibre_members if member.element not in loaded]
        self._drop_those_near_yield()
        for member in self._members:
            self._rebuild(member, "elasticBeamColumn", member.elastic)

    def watch(self) -> None:
        """Give their fibres back to the members that have come near to yielding."""
        for member in self._drop_those_near_yield():
            self._rebuild(member, "forceBeamColumn", member.fibres)

    def _drop_those_near_yield(self) -> list[FibreMember]:
        near = []
        for member in self._members:
            axial, first, last = self._forces(member.element)
            if abs(axial) / member.yield_force + max(abs(first), abs(last)) / member.yield_moment > _NEAR_YIELD:
                near.append(member)
        for member in near:
            self._members.remove(member)
        return near

    def _rebuild(self, member: FibreMember, kind: str, arguments: tuple[float, ...]) -> None:
        ops = self._model.ops
        moved = [(node, k, value) for node in member.ends for k, value in enumerate(ops.nodeDisp(node), 1)]
        ops.remove("element", member.element)
        # An element is free of stress where it finds its nodes, so it must find them where they were built.
        for node, freedom, _ in moved:
            ops.setNodeDisp(node, freedom, 0.0, "-commit")
        ops.element(kind, member.element, *member.ends, *arguments)
        for node, freedom, value in moved:
            ops.setNodeDisp(node, freedom, value, "-commit")
        ops.setElementRayleighDampingFactors(member.element, *self._model.rayleigh)
