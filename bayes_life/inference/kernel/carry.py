"""The one number that can pass from row to row, by a linear recurrence. A virtual age is an example."""

from __future__ import annotations

from bayes_life.inference.kernel.code import LANES, Code, number, typed


class Carry:
    """Writes ``share = q * (1 + keep * (share of the row before - 1))``, and its derivative in ``q``.

    Make one before the loop over blocks. A ``keep`` of zero starts afresh.
    """

    def __init__(self, code: Code, q: str) -> None:
        self._code, self._q = code, q
        self._latest = code.sum_from_zero(1), code.sum_from_zero(1)

    def advance(self, keeps: str) -> list[str]:
        """Return the shares and their derivatives for the next block, whose ``keep`` is in a register."""
        code, kind, vectors = self._code, typed(LANES), ["poison", "poison"]
        share, slope = (code.load(place) for place in self._latest)

        def times_plus(a: str, b: str, c: str) -> str:
            return code.intrinsic("fmuladd", 1, a, b, c)

        for lane in range(LANES):
            keep = code.let(f"extractelement {kind} {keeps}, i32 {lane}")
            before = times_plus(keep, share, code.let(f"fsub double {number(1.0)}, {keep}"))
            slope = times_plus(code.let(f"fmul double {self._q}, {keep}"), slope, before)
            share = code.let(f"fmul double {self._q}, {before}")
            vectors = [
                code.let(f"insertelement {kind} {vector}, double {value}, i32 {lane}")
                for vector, value in zip(vectors, (share, slope), strict=True)
            ]
        for value, place in zip((share, slope), self._latest, strict=True):
            code.store(value, place)
        return vectors
