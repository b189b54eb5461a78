"""A host that comes and goes while there is a show in the flash."""

import itertools

import numpy as np
import pytest

from ledloom.installation import load
from ledloom_gateware.spec.protocol import Opcode, StoredShow
from sim_tests.support.benches import RawHost, noise
from sim_tests.support.content import patches
from sim_tests.support.facades import ETHERNET, bench
from sim_tests.support.stored import StandAloneSite, images_of

LOOP_S = 2e-3
SILENCE_S = 4e-3
OWN = 2


def start(path, *, fps=2 / LOOP_S, silence_s=SILENCE_S):
    """The frames are the two that are stored, and then two for the host."""
    installation = load(path)
    frames = list(itertools.islice(patches(installation.channels), 5, 9))
    assert len({frame.tobytes() for frame in frames}) == 4
    images = images_of(installation, frames[:OWN], fps=fps, silence_s=silence_s)
    return StandAloneSite(path, images), frames


def take_over_and_leave(site, frames):
    """Returns what the host counted."""
    with site.connect() as facade:
        for frame in frames[OWN:]:
            facade.show(frame)
    site.run(1e-6)
    site.run_to_frame(len(site.swaps_s[0]) + 3)
    return facade.counters["bench"]


@pytest.mark.parametrize(
    ("keys", "moments"),
    [
        ({}, 9),
        pytest.param({}, 401, marks=pytest.mark.slow),
        pytest.param(ETHERNET, 101, marks=pytest.mark.slow),
        pytest.param(ETHERNET | {"model": "colorlight-5a-75b"}, 31, marks=pytest.mark.slow),
    ],
)
def test_a_host_takes_over_and_leaves_at_any_moment(config, keys, moments):
    """From power-up, through the check and the opening, to beyond the loop's seam."""
    path = config(bench(20), **keys)
    for moment_s in np.linspace(1e-6, 2e-3 + 1.2 * LOOP_S, moments):
        site, frames = start(path)
        site.board.run(moment_s)
        counters = take_over_and_leave(site, frames)

        shown = site.numbers(frames)
        before = shown.index(OWN)
        assert shown[: before + 4] == [*[0, 1, 0, 1][:before], 2, 3, 0, 1], moment_s
        assert (counters["restarts"], counters["refused"], counters["overruns"]) == (0, 0, 0)


@pytest.mark.parametrize("step", [10, pytest.param(1, marks=pytest.mark.slow)])
def test_a_host_s_packet_in_any_cycle_around_the_player_s_show(config, step):
    """Here a command of the player's waits for its turn, and has to be withdrawn."""
    path = config(bench(20))
    site, frames = start(path)
    site.run_to_frame(2)
    cycle_s, outcomes = 1 / site.board.design.clock_hz, set()
    # The packet takes 360 cycles to arrive.
    for cycles in range(330, 440, step):
        other, _ = start(path)
        other.board.run(site.swaps_s[0][1] - cycles * cycle_s)
        status = RawHost(other.board).send(Opcode.OPEN)
        other.rig.finish()
        assert (status.state, status.refused) == (1, 0)
        outcomes.add(tuple(other.numbers(frames)))
    assert outcomes == {(0,), (0, 1)}


def test_a_host_that_dies_in_mid_frame_leaves_nothing_behind(config):
    site, frames = start(config(bench(20)))
    facade = site.connect()
    facade.show(frames[2])
    facade.wait()
    host = RawHost(site.board)
    host.sequence = host.status().sequence
    host.send(Opcode.BLOCK, b"\xe0\x01\xf0\x20half of some literals")
    silent_from_s = site.board.time_s - 1e-3
    site.run_to_frame(4)

    assert site.numbers(frames) == [2, 0, 1]
    assert SILENCE_S < site.swaps_s[0][1] - silent_from_s < SILENCE_S + 3e-3


def test_a_host_that_only_paused_gets_the_board_back(config):
    site, frames = start(config(bench(20)))
    with site.connect() as facade:
        facade.show(frames[2])
        facade.wait()
        site.run_to_frame(3)
        facade.show(frames[3])
    site.rig.finish()
    shown = site.numbers(frames)
    assert (shown[:3], shown[-1], None in shown) == ([2, 0, 1], 3, False)


def test_doctor_s_questions_neither_stop_the_show_nor_delay_it(config):
    site, frames = start(config(bench(20)))
    site.run_to_frame(1)
    probe = site.probe()
    assert probe.identify() and probe.measure().failed == 0
    site.run(1e-3)

    shown = site.numbers(frames)
    assert len(shown) > 50 and shown == [number % 2 for number in range(len(shown))]
    assert np.diff(site.swaps_s[0]) == pytest.approx(1e-3, abs=50e-6)


def test_a_host_with_a_still_picture_or_a_dark_facade_is_not_silent(config):
    site, frames = start(config(bench(20)), silence_s=0.32)
    with site.connect() as facade:
        facade.show(frames[2])
        facade.sleep(0.4)
        facade.standby()
        facade.sleep(0.4)
    assert site.health().stored_show == StoredShow.READY
    site.rig.finish()
    assert site.numbers([frames[2], facade.frame()]) == [0, 1]


def test_the_button_interrupts_the_show_for_the_same_time(config):
    path = config(bench(20))
    site, frames = start(path)
    site.run_to_frame(2)
    site.board.press_button()
    site.run_to_frame(6)
    red = np.resize(np.array([32, 0, 0], np.uint8), frames[0].shape)
    shown = site.numbers([*frames[:OWN], red])
    assert shown[shown.index(2) :][:3] == [2, 0, 1]


def test_without_a_show_a_silent_host_s_frame_stays(config):
    path = config(bench())
    site, frames = StandAloneSite(path, [b""]), noise(load(path), 1)
    with site.connect() as facade:
        facade.show(frames[0])
    site.run(0.01)
    assert site.health().stored_show == StoredShow.EMPTY
    site.rig.finish()
    assert site.numbers(frames) == [0]
