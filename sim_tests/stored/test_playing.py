"""A board with a good show in its flash, and no host."""

import hashlib
import json
from itertools import islice

import numpy as np
import pytest
from PIL import Image

from ledloom.installation import load
from ledloom_gateware.spec.protocol import StoredShow
from ledloom_platforms.virtual.engine import Simulator
from sim_tests.support.benches import noise, save_noise
from sim_tests.support.content import patches
from sim_tests.support.facades import ETHERNET, bench, board, mixed, write
from sim_tests.support.stored import StandAloneSite, images_of

V20_SHA256 = "a9ef1150f2c8839d8754d02c1ecd321b52a16891c37dfa287ad4bdbab33d4a51"


def looping(path, count, **options):
    installation = load(path)
    frames = list(islice(patches(installation.channels), 2, 2 + count))
    return StandAloneSite(path, images_of(installation, frames, **options)), frames


@pytest.mark.parametrize("keys", [{}, ETHERNET], ids=["iCE40", "ECP5"])
def test_it_loops_from_power_up_at_the_show_s_rate_and_sends_nothing(config, keys):
    site, frames = looping(config(bench(40), **keys), 3, fps=150)
    assert site.board.run(0.065) == []
    site.run(1e-3)

    assert site.numbers(frames) == [0, 1, 2] * 3
    # Whole milliseconds, which add up to the right rate. The seam is like any other frame.
    assert np.diff(site.swaps_s[0]) == pytest.approx([7e-3, 6e-3, 7e-3] * 3, abs=1e-6)
    assert site.health().stored_show == StoredShow.PLAYING


def test_a_single_frame_loops_too(config):
    site, frames = looping(config(bench()), 1)
    site.run_to_frame(4)
    assert site.numbers(frames) == [0, 0, 0]


def test_a_show_too_fast_for_the_strings_runs_slow_and_loses_no_frame(config):
    site, frames = looping(config(bench(80)), 3, fps=1000)
    site.run_to_frame(7)
    assert site.numbers(frames) == [0, 1, 2] * 2
    assert np.diff(site.swaps_s[0]).min() > 2e-3


@pytest.mark.slow
def test_frames_after_a_late_one_make_up_for_it(config):
    path = config(bench(40, count=176))
    installation = load(path)
    first, second = noise(installation, 2)
    frames = [first, first, second, *[second] * 7]  # noise takes the flash 8 ms
    site = StandAloneSite(path, images_of(installation, frames))
    site.run_to_frame(10)
    lags_s = np.array(site.swaps_s[0][:10]) - site.swaps_s[0][0] - 4e-3 * np.arange(10)
    assert lags_s[2] > 4e-3
    assert lags_s[-1] == pytest.approx(0, abs=1e-6)


def test_boards_that_are_switched_on_together_start_together(tmp_path):
    path = write(tmp_path, board=[board(bench(2)), board(bench(150), name="bench2")])
    installation = load(path)
    frames = noise(installation, 8)
    site = StandAloneSite(path, images_of(installation, frames, fps=100))
    site.run_to_frame(4)
    assert site.numbers(frames)[:2] == [0, 1]
    assert site.swaps_s[0][0] > 12e-3  # all that the second needs for its check
    assert site.swaps_s[0][:3] == pytest.approx(site.swaps_s[1][:3], abs=1.1e-3)


def test_simulate_plays_every_chip_once_with_its_gains_waking_and_status(config, cli, tmp_path):
    path = config(*mixed())
    path.write_text("fps = 200\n" + path.read_text())
    show, frames = save_noise(path, 4)
    gif, vcd, latched = (tmp_path / f"out.{suffix}" for suffix in ("gif", "vcd", "npy"))
    options = "--gif", gif, "--vcd", vcd, "--latched", latched, "--json"
    result = cli("simulate", path, show, "--stand-alone", *options)

    report = json.loads(result.stdout)
    assert (report["frames"], report["frames_compared"], report["violations"]) == (4, 4, 0)
    assert (report["link_bytes"], result.returncode) == (0, 0)
    assert report["stand_alone"]["latest_s"] < 1e-4
    assert np.array_equal(np.load(latched), frames)
    assert "flash_cipo" in vcd.read_text()
    with Image.open(gif) as picture:
        assert picture.n_frames == 4


def test_simulate_holds_the_show_to_its_colours_and_its_budget(config, cli):
    path = config(bench(gamma=2.2, reverse=True, supply="small"))
    path.write_text(f'fps = 200\n{path.read_text()}[[supply]]\nname = "small"\nbudget_a = 0.3\n')
    report = json.loads(
        cli("simulate", path, save_noise(path, 3)[0], "--stand-alone", "--json").stdout
    )
    assert (report["frames_compared"], report["violations"]) == (3, 0)


@pytest.mark.slow
def test_a_board_with_sdram_plays_padded_frames_in_short_blocks(config):
    path = config(bench(203, count=40), memory="sdram", **ETHERNET)
    (plan,) = load(path).boards
    assert plan.stored_bytes > plan.frame_bytes > plan.design.sdram.block_bytes
    site, frames = looping(path, 3, fps=80)
    site.run_to_frame(6)
    assert site.numbers(frames) == [0, 1, 2, 0, 1]


@pytest.mark.slow
def test_amaranth_s_simulator_reads_the_flash_as_the_compiled_one_does(config):
    path, traces = config(bench(1)), {}
    images = images_of(load(path), noise(load(path), 1))
    for simulator in Simulator.COMPILED, Simulator.AMARANTH:
        site = StandAloneSite(path, images, simulator=simulator)
        site.board.probes.append(lambda trace, name=simulator: traces.update({name: trace}))
        site.run(0.2e-3)
    compiled, interpreted = traces.values()
    assert len(compiled.edges_ps(site.board.signals.index("flash_cipo"))) > 100
    assert np.array_equal(compiled.levels, interpreted.levels)


@pytest.mark.slow
@pytest.mark.parametrize("model", ["icebreaker", "ulx3s-12f"])
def test_the_real_show(config, cli, samples, tmp_path, model):
    path, latched = config(bench(15, count=40), model=model), tmp_path / "latched.npy"
    options = "--stand-alone", "--latched", latched, "--json"
    report = json.loads(cli("simulate", path, samples / "v20_zstd.fseq", *options).stdout)

    assert (report["frames"], report["violations"]) == (1200, 0)
    assert report["stand_alone"]["latest_s"] < 1e-4
    assert hashlib.sha256(np.load(latched)).hexdigest() == V20_SHA256
