"""Turns a frame into pixel packets: LZ4 blocks where that is shorter, and raw where it is not."""

import itertools

import lz4.block

from ledloom_gateware.spec.protocol import MAX_BODY_BYTES, Opcode
from ledloom_platforms.design import BoardDesign

from .commands import Command, bodies, carrying, wire_bytes
from .memory_time import MemoryTime
from .window import Cost

# A whole number of packets, so that raw blocks add no overhead. A block and its dictionary
# together stay within the 64 KiB that an LZ4 offset can span.
_BLOCK_BYTES = 22 * MAX_BODY_BYTES
# Short, because the link is idle until it has been encoded.
_FIRST_BLOCK_BYTES = 6 * MAX_BODY_BYTES
#: A token and its offset are three bytes, and take the decoder six cycles. A match that crosses
#: from the dictionary into the block takes three more. Few do, but flow control allows for it.
CROSSING_CYCLES_PER_CODED_BYTE = 1
_CYCLES_PER_CODED_BYTE = 2 + CROSSING_CYCLES_PER_CODED_BYTE
_SMALLEST_BUFFER_BYTES = 2048
_FAST_LINK_BYTES_PER_S = 5e6


def block_spans(frame_bytes: int) -> list[tuple[int, int]]:
    cuts = {0, *range(_FIRST_BLOCK_BYTES, frame_bytes, _BLOCK_BYTES), frame_bytes}
    # The decoder of release 0.1.0 refuses a block that ends at the very end of a buffer whose size
    # is a power of two. A last block of one byte is always sent raw, which avoids that.
    if frame_bytes >= _SMALLEST_BUFFER_BYTES and frame_bytes.bit_count() == 1:
        cuts.add(frame_bytes - 1)
    return list(itertools.pairwise(sorted(cuts)))


class FrameEncoder:
    def __init__(self, design: BoardDesign, *, scan_s: float) -> None:
        self._design = design
        self.memory = MemoryTime(design, scan_s=scan_s)
        self._raw_costs: dict[int, list[Cost]] = {}  # by length, of which a frame has only a few

    def encode(self, frame: bytes, on_display: bytes | None) -> list[Command]:
        """``on_display`` is what the front buffer is sure to hold when these packets arrive."""
        spans = block_spans(len(frame))
        return [command for span in spans for command in self.encode_block(frame, on_display, span)]

    def encode_block(
        self, frame: bytes, on_display: bytes | None, span: tuple[int, int]
    ) -> list[Command]:
        """One block, or as many as a board with SDRAM needs."""
        data, dictionary = frame[slice(*span)], on_display[slice(*span)] if on_display else b""
        # The fast mode gives up on noise at once, where the thorough one is at its slowest.
        if len(lz4.block.compress(data, store_size=False, dict=dictionary)) >= len(data):
            return self.raw(data)
        size = self._design.sdram.block_bytes if self._design.sdram else len(data)
        level = self._level(len(frame))
        blocks = (slice(start, start + size) for start in range(0, len(data), size))
        return [
            c for block in blocks for c in self._shortest(data[block], dictionary[block], level)
        ]

    def for_link(
        self, frame: bytes, on_display: bytes | None, span: tuple[int, int]
    ) -> list[Command]:
        """As :meth:`encode_block`, unless the link is faster than the decoder."""
        if self._design.link.compresses:
            return self.encode_block(frame, on_display, span)
        return self.raw(frame[slice(*span)])

    def raw(self, frame: bytes) -> list[Command]:
        if (costs := self._raw_costs.get(len(frame))) is None:
            bursts_s, stall_s = self.memory.bursts_s(len(frame)), self.memory.stall_s
            first = carrying(self._design, Opcode.PIXELS, frame, bursts_s=bursts_s, stall_s=stall_s)
            costs = self._raw_costs[len(frame)] = [command.cost for command in first]
        return list(map(Command, itertools.repeat(Opcode.PIXELS), costs, bodies(frame)))

    def _level(self, frame_bytes: int) -> int:
        """LZ4's compression level. The slower the link, the more effort pays."""
        if self._design.link.bytes_per_s > _FAST_LINK_BYTES_PER_S:
            return 3
        return 9 if frame_bytes <= _FIRST_BLOCK_BYTES else 4

    def _shortest(self, block: bytes, dictionary: bytes, level: int) -> list[Command]:
        coded = lz4.block.compress(
            block, mode="high_compression", compression=level, store_size=False, dict=dictionary
        )
        commands = carrying(
            self._design,
            Opcode.BLOCK,
            len(block).to_bytes(2, "little") + coded,
            cycles_per_byte=_CYCLES_PER_CODED_BYTE,
            block_s=self.memory.matches_s(len(block)),
            bursts_s=self.memory.bursts_s(len(block)),
            stall_s=self.memory.stall_s,
        )
        if len(coded) < len(block) - MAX_BODY_BYTES:
            return commands
        return min(self.raw(block), commands, key=lambda c: wire_bytes(self._design, c))
