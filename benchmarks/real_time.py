"""Whether ``play`` and ``serve`` keep up with the largest boards on one core. Needs Linux.

The command has the first core to itself. A fake board and the sender share the second. Every frame
that the board shows is matched with one that was sent. Arguments choose cases by parts of their
names. The machine has to be quiet.
"""

import argparse
import contextlib
import functools
import itertools
import json
import os
import signal
import subprocess
import sys
import tempfile
import time
import zlib
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ledloom.content.shows import create_show
from ledloom.installation import load
from ledloom.render import Renderer
from ledloom_platforms.links.ethernet.udp import UdpTransport
from sim_tests.support import fake_board
from sim_tests.support.content import Content, noise, patches, speckles
from sim_tests.support.facades import example_text
from sim_tests.support.lighting_packets import UNIVERSE_SIZE, UniversePackets, ddp

#: So many different frames are repeated.
LAP_FRAMES = 120
_DDP_CHANNELS = 1440
_INPUTS = "[input]\ndiscovery = false\n[input.{}]\nport = 0\n"
# The sender's bursts come at the rate of gigabit Ethernet, in batches as from an adapter.
_LINE_BYTES_PER_S = 125e6
_FRAMING_BYTES = 66
_BATCH_PACKETS = 32
# A real board does not have to wake up to reply. This takes only time that nothing else wants.
_AWAKE = "chrt", "--idle", 0, "sh", "-c", "while :; do :; done"

Frames = Sequence[NDArray[np.uint8]]


class Case(NamedTuple):
    #: ``play``, or the protocol by which frames reach ``serve``.
    source: str
    example: str
    content: Content
    fps: int
    #: More keys for the strings.
    keys: str = ""

    def __str__(self) -> str:
        parts = self.source, self.example, self.content.__name__, f"{self.fps} fps", self.keys
        return " ".join(parts).strip()


CASES = [
    Case("play", "colorlight-384", noise, 40),
    Case("ddp", "colorlight-384", noise, 40),
    Case("sacn", "colorlight-384", noise, 40),
    Case("play", "colorlight-384", noise, 40, "gamma = 2.2"),
    Case("ddp", "colorlight-384", noise, 40, "gamma = 2.2"),
    Case("sacn", "colorlight-384", noise, 40, "gamma = 2.2"),
    Case("play", "ulx3s-sdram", noise, 13),
    Case("play", "ulx3s-sdram", patches, 25),
    Case("play", "ulx3s-sdram", speckles, 25),
    Case("play", "ulx3s-sdram:400", patches, 40),
    Case("play", "ulx3s-sdram:400", speckles, 40),
]


@contextlib.contextmanager
def on_core(core: int, *command: object) -> Iterator["subprocess.Popen[str]"]:
    pinned = ["taskset", "--cpu-list", *map(str, (core, *command))]
    pipe = subprocess.PIPE
    with subprocess.Popen(
        pinned, stdin=pipe, stdout=pipe, stderr=subprocess.STDOUT, text=True
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def read_until(process: "subprocess.Popen[str]", word: str) -> str:
    assert process.stdout
    output = ""
    while word not in (line := process.stdout.readline()):
        if not line:
            raise SystemExit(output)
        output += line
    return line


def cpu_s(process: "subprocess.Popen[str]") -> float:
    user, system = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def stolen_s() -> float:
    """For how long a hypervisor has kept this machine's cores waiting."""
    return int(Path("/proc/stat").read_text().split()[8]) / os.sysconf("SC_CLK_TCK")


def lap_of(content: Content, channels: int) -> Frames:
    """There and back, so that the step from the last frame to the first compresses as any other."""
    there = list(itertools.islice(content(channels), LAP_FRAMES // 2 + 1))
    frames = np.array(there + there[-2:0:-1])
    frames[LAP_FRAMES // 2 + 1 :, 0] ^= 128  # which tells the way back from the way there
    return list(frames)


def ddp_packets(frames: Frames) -> Callable[[int], Sequence[bytes]]:
    starts = range(0, len(frames[0]), _DDP_CHANNELS)
    lap = [
        [ddp(at, frame[at : at + _DDP_CHANNELS], push=at == starts[-1]) for at in starts]
        for frame in frames
    ]
    return lambda number: lap[number % len(lap)]


def sacn_packets(frames: Frames) -> Callable[[int], Sequence[bytes]]:
    padding = -len(frames[0]) % UNIVERSE_SIZE
    lap = [np.pad(frame, (0, padding)).reshape(-1, UNIVERSE_SIZE) for frame in frames]
    builder = UniversePackets("sACN", len(lap[0]))
    return lambda number: builder.fill(number, lap[number % len(lap)])


def send(port: str, packets_of: Callable[[int], Sequence[bytes]], count: int, fps: int) -> None:
    with contextlib.closing(UdpTransport(port)) as sender:
        start_s = time.monotonic()
        for number in range(count):
            packets, due_s = packets_of(number), start_s + number / fps
            due_s = max(due_s, time.monotonic())
            for first in range(0, len(packets), _BATCH_PACKETS):
                if (early_s := due_s - time.monotonic()) > 0:
                    time.sleep(early_s)
                sender.send(batch := packets[first : first + _BATCH_PACKETS])
                due_s += len(batch) * (len(batch[0]) + _FRAMING_BYTES) / _LINE_BYTES_PER_S


def run_host(
    case: Case, config: Path, frames: Frames, port: str, seconds: int, core: int
) -> tuple[float, str]:
    """The share of its core that the command took while it streamed, and its last words."""
    with contextlib.ExitStack() as stack:
        start = functools.partial(on_core, core, sys.executable, "-u", "-m", "ledloom")
        if case.source == "play":
            show = config.with_name("show.fseq")
            with create_show(show, channels=len(frames[0]), fps=case.fps) as writer:
                for frame in frames:
                    writer.write(frame)
            os.sync()  # or the system would write it out in the middle of the run
            host = stack.enter_context(start("play", config, show, "--loop", "--port", port))
            read_until(host, "shown")
            stream = functools.partial(time.sleep, seconds)
        else:
            packets_of = (ddp_packets if case.source == "ddp" else sacn_packets)(frames)
            host = stack.enter_context(start("serve", config, "--port", port, "--web-port", 0))
            address = read_until(host, "listening").split()[4]
            read_until(host, "ready")
            stream = functools.partial(send, address, packets_of, seconds * case.fps, case.fps)
        start_s, start_cpu_s = time.monotonic(), cpu_s(host)
        stream()
        share = (cpu_s(host) - start_cpu_s) / (time.monotonic() - start_s)
        host.send_signal(signal.SIGINT)
        lines = host.communicate(timeout=30)[0].splitlines()
        assert host.returncode == 0, lines
        return share, "; ".join(itertools.dropwhile(lambda line: "frames" not in line, lines))


def measure(case: Case, folder: Path, seconds: int, cores: Sequence[int]) -> str:
    config = folder / "facade.toml"
    inputs = "" if case.source == "play" else _INPUTS.format(case.source)
    config.write_text(f"{example_text(case.example)}{case.keys}\n{inputs}")
    installation = load(config)
    frames = lap_of(case.content, installation.channels)
    renderer, stored = Renderer(installation), installation.boards[0].as_stored
    numbers = {zlib.crc32(stored(*renderer.render(f))): n for n, f in enumerate(frames)}

    with on_core(cores[1], *_AWAKE), on_core(cores[1], *fake_board.COMMAND, config) as board:
        port = read_until(board, ":").strip()
        stolen_before_s = stolen_s()
        share, summary = run_host(case, config, frames, port, seconds, cores[0])
        report = json.loads(board.communicate(timeout=30)[0])

    times_s, checksums = zip(*report["shown"], strict=True)
    whole = [numbers[checksum] for checksum in checksums if checksum in numbers]
    steps = np.diff(whole, prepend=-1) % LAP_FRAMES
    sent = steps.sum() if case.source == "play" else seconds * case.fps
    losses_s = [f"{times_s[index] - times_s[0]:.1f}" for index in np.flatnonzero(steps > 1)]
    if losses_s:
        summary += f"; the first losses were after {', '.join(losses_s[:8])} s"
    return (
        f"{sent - np.count_nonzero(steps)} lost and {len(checksums) - len(whole)} torn of {sent}, "
        f"{report['overruns']} overruns, {(len(times_s) - 1) / np.ptp(times_s):.2f} fps, "
        f"longest gap {1000 * np.diff(times_s).max():.0f} ms, {share:.0%} of a core, "
        f"{stolen_s() - stolen_before_s:.2f} s stolen by the hypervisor\n  {summary}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=[""])
    parser.add_argument("--seconds", type=int, default=60, help="of each case")
    options = parser.parse_args()
    if len(cores := sorted(os.sched_getaffinity(0))) < 2:
        parser.error("this takes two cores, and there is one.")
    os.sched_setaffinity(0, cores[1:2])
    for case in CASES:
        if any(name in f"{case}." for name in options.names):
            with tempfile.TemporaryDirectory() as folder:
                result = measure(case, Path(folder), options.seconds, cores)
            print(f"{case}\n  {result}", flush=True)


if __name__ == "__main__":
    main()
