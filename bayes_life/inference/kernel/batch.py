"""The LLVM code of a log posterior alone, with a position in each lane.

With a few dozen rows, most of a curve's work comes before the loop over them, and is one long chain of
scalars. Eight positions go through it in the time of one.
"""

from __future__ import annotations

from collections.abc import Mapping

from bayes_life.inference.kernel.code import LANES, WIDE, Code
from bayes_life.inference.kernel.emit import Emitter
from bayes_life.inference.kernel.row_loop import RowLoop
from bayes_life.inference.kernel.tape import Node, frontier
from bayes_life.inference.kernel.writer import DensityWriter

#: Far out, the terms for late entry or a cutoff are huge and cancel, which can leave a false peak. So each
#: term is lowered by the most that rounding can have raised it.
_ROUNDING = 1e-12


def _add_rows(code: Code, lanes: Emitter, rows: RowLoop, first: str, blocks: str, total: str) -> None:
    """Add one kind of term to a total, a row at a time."""
    value = rows.value - rows.value.apply("abs") * _ROUNDING
    fixed = frontier([value, *rows.defined.values()], [*rows.columns, *rows.defined])
    lanes.emit(fixed)
    with code.loop(blocks) as block, code.loop(LANES) as lane:
        start = code.let(f"mul i64 {block}, {LANES * len(rows.columns)}")
        row = code.at(code.at(first, start), lane)
        # The padding has no weight.
        with code.when(code.let(f"fcmp one double {code.load(row)}, 0.0")):
            lanes.bind({node: code.spread(code.load(row, LANES * i)) for i, node in enumerate(rows.columns)})
            lanes.bind(dict(zip(rows.defined, lanes.emit(rows.defined.values()), strict=True)))
            code.increase(lanes.emit([value])[0], total, 0, LANES)


def write_batch(
    writer: DensityWriter, priors: Node, links: Mapping[Node, Node], loops: Mapping[str, RowLoop]
) -> str:
    """Write ``batch(size, positions, results, memory)``, for a model with no groups, profile or carry.

    The positions have shape (dimension, size), where the size is a multiple of `LANES`. ``links`` defines
    the inputs of the ``loops``.
    """
    code, places = Code(writer.code.declarations), writer.places
    scalar = Emitter(code)
    scalar.bind_memory({writer.tape.input(name): at for name, at in places.items()})
    lanes = Emitter(code, scalar)
    lanes.hoist([*writer.unwhitened, priors, *links.values()], [*writer.position, *writer.coordinates])
    with code.loop(code.let(f"sdiv i64 %size, {LANES}")) as block:
        start = code.let(f"mul i64 {block}, {LANES}")
        for place, node in enumerate(writer.position):
            own = code.at("%positions", code.let(f"mul i64 %size, {place}"))
            lanes.bind({node: code.load(own, start, LANES)})
        lanes.bind(dict(zip(writer.coordinates, lanes.emit(writer.unwhitened), strict=True)))
        prior, *linked = lanes.emit([priors, *links.values()])
        lanes.bind(dict(zip(links, linked, strict=True)))
        total = code.sum_from_zero(LANES)
        code.increase(prior, total, 0, LANES)
        for name, rows in loops.items():
            first, blocks = (code.load_integer("%memory", places[f"@{name}:{f}"]) for f in ("start", "size"))
            with code.when(code.let(f"icmp sgt i64 {blocks}, 0")):
                _add_rows(code, lanes.branch(), rows, code.at("%memory", first), blocks, total)
        code.store(code.load(total, 0, LANES), "%results", start, LANES)
    code.do("ret void")
    arguments = "i64 %size, ptr noalias %positions, ptr noalias %results, ptr noalias %memory"
    return code.function(f"void @batch({arguments}) nounwind {WIDE}")
