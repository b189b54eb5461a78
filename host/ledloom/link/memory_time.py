"""Upper bounds on the time that a board's frame memory adds to loading a frame."""

from ledloom_gateware.spec.schedule import fetch_load, prefetch_load, start_cycles
from ledloom_gateware.spec.sdram import BURST_WORDS
from ledloom_platforms.design import BoardDesign

_LEAST_SHARE = 1e-3


class MemoryTime:
    def __init__(self, design: BoardDesign, *, scan_s: float) -> None:
        self._design = design
        self._scan_s = scan_s
        #: How much of the memory's time a scan leaves to the loader.
        self.free_share = 1.0
        #: The longest that the loader may have to wait before it gets that share.
        self.stall_s = 0.0
        self._burst_s_per_byte = 0.0
        if sdram := design.sdram:
            timing = sdram.timing
            self.free_share = max(1 - prefetch_load(design.banks, timing), _LEAST_SHARE)
            # Each byte is written, and the dictionary's is read.
            cycles = sum(timing.burst_cycles(BURST_WORDS, is_write=each) for each in (False, True))
            self._burst_s_per_byte = cycles / (BURST_WORDS * timing.word_bytes * design.clock_hz)
            banks = design.banks
            claim_cycles = max(start_cycles(banks, index, timing) for index in range(len(banks)))
            self.stall_s = claim_cycles / design.clock_hz + self.bursts_s(sdram.window_bytes)
        elif design.board.family.is_single_ported:
            self.free_share = max(1 - fetch_load(design.banks), _LEAST_SHARE)

    def bursts_s(self, frame_bytes: int) -> float:
        """For so many of a frame's bytes to pass through the SDRAM, if there is one."""
        alone_s = frame_bytes * self._burst_s_per_byte
        return min(alone_s / self.free_share, alone_s + self._scan_s)

    def matches_s(self, block_bytes: int) -> float:
        """For the decoder to copy a block's matches."""
        byte_s = block_bytes / self._design.clock_hz
        if not self._design.board.family.is_single_ported:
            return byte_s
        # A copy within the back buffer takes its port twice; one from the front yields to a scan.
        return min(max(2, 1 / self.free_share) * byte_s, 2 * byte_s + self._scan_s)
