"""The loop that takes frames from the network to the boards."""

import functools
import logging
import math
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future

import numpy as np
from numpy.typing import NDArray

from ledloom_gateware.spec.errors import LedloomError

from ..installation import Installation
from ..link.pump import pump
from ..render import Renderer
from .boards import Boards, ModelledBoards, NoBoards
from .compositor import Compositor
from .loss import LossPolicy
from .programme import Programme
from .sockets.listeners import Listeners
from .statistics import BoardMeter, InputMeter, Statistics

_log = logging.getLogger("ledloom")

_STATISTICS_INTERVAL_S = 1.0
# How soon a request to stop, or a source's absence, is noticed.
_MAX_SLEEP_S = 0.05
_FINISH_FRAME_S = 1.0
_SETTLE_S = 2.0
_CALL_TIMEOUT_S = 3.0
_SIMULATED_SETTLE_S = 120.0


class Server:
    """Does everything in the thread that calls :meth:`run`.

    ``installation``, ``frame`` and ``statistics`` are replaced and never changed, so any thread
    may read them. To change anything but the controls, another thread uses :meth:`call`.
    """

    def __init__(
        self, installation: Installation, listeners: Listeners, boards: Boards, loss: LossPolicy
    ) -> None:
        self.installation = installation
        #: How many times the installation has been replaced.
        self.reloads = 0
        self.boards = boards
        self.listeners = listeners
        self.compositor = Compositor(installation, listeners.clock)
        self.programme = Programme(installation, loss, listeners)
        #: The show's channels, before controls, mapping and colour. ``None`` is black.
        self.frame: NDArray[np.uint8] | None = None
        #: Renewed every second.
        self.statistics = Statistics()
        #: Each gets every assembled frame, including those that the boards have no time for.
        self.recorders: list[Callable[[NDArray[np.uint8]], None]] = []

        self._clock = listeners.clock
        self._calls: deque[tuple[Callable[[], None], Future[None]]] = deque()
        self._input_meter = InputMeter(listeners)
        self._board_meter = BoardMeter(boards)
        self._level, self._standby = 1.0, False
        self._period_s = 1 / installation.fps
        self._arrived: NDArray[np.uint8] | None = None
        self._frames = self._skipped_frames = 0
        self._has_signal = False
        self._render_again_s = math.inf
        self.renewed_s = self._statistics_due_s = self._clock.now_s()
        listeners.on_frame, listeners.interlude = self._take_frame, boards.exchange

    @property
    def mode(self) -> str:
        """What shows the frames, as the page's API names it."""
        if isinstance(self.boards, NoBoards):
            return "dry-run"
        return "virtual" if isinstance(self.boards, ModelledBoards) else "boards"

    def run(self, should_stop: Callable[[], bool]) -> None:
        """Before it returns, a frame that is arriving is finished and given to the boards."""
        listeners = self.listeners
        serve = functools.partial(
            pump, self.boards, feed=self._feed, wake=lambda: listeners.descriptors
        )
        serve(until=should_stop)
        serve(until=lambda: not listeners.is_busy, timeout_s=_FINISH_FRAME_S)
        self._renew_statistics(self._clock.now_s())
        settle_s = _SIMULATED_SETTLE_S if self.boards.is_simulated else _SETTLE_S
        pump(self.boards, until=lambda: self.boards.is_settled, timeout_s=settle_s)

    def step(self) -> float:
        """Does what is due, without blocking. Returns when more will be, even without packets."""
        assembly_due_s = self.listeners.poll()
        now_s, programme = self._clock.now_s(), self.programme
        if self._arrived is not None:
            frame, self._arrived = self._arrived, None
            self._show(frame, 1.0, False, now_s)
            self._note_signal()
        elif now_s >= programme.due_s and (offering := programme.advance(self.frame)):
            self._show(*offering, now_s)
        elif now_s >= min(self._render_again_s, self.compositor.due_s):
            self._show(self.frame, self._level, self._standby, now_s)

        if self._has_signal and not self.listeners.has_signal:
            self._has_signal = False
            programme.note_signal(False)
            _log.info("no signal: %s", programme.loss.action)
        if now_s >= self._statistics_due_s:
            self._renew_statistics(now_s)
        return min(assembly_due_s, programme.due_s, self._render_again_s, self.compositor.due_s)

    def call(self, action: Callable[[], None]) -> None:
        """Has the loop do ``action`` between two frames, waits for that, and raises its error."""
        done: Future[None] = Future()
        self._calls.append((action, done))
        try:
            done.result(_CALL_TIMEOUT_S)
        except TimeoutError:
            if done.cancel():
                raise LedloomError("the show is standing still. Check the log.") from None
            done.result()

    def load(self, installation: Installation, loss: LossPolicy, renderer: Renderer) -> None:
        """Goes over to an installation with the same boards, strings and ports."""
        self.compositor.load(installation, renderer)
        self.programme.load(installation, loss)
        self.installation, self.reloads = installation, self.reloads + 1
        if self.frame is not None:
            self._render_again_s = -math.inf

    def _answer_call(self, action: Callable[[], None], done: Future[None]) -> None:
        if not done.set_running_or_notify_cancel():
            return
        try:
            action()
        except Exception as error:
            done.set_exception(error)
            return
        try:
            self.step()  # so that the caller sees the effect
        finally:
            done.set_result(None)

    def _take_frame(self, frame: NDArray[np.uint8]) -> None:
        self._frames += 1
        self._skipped_frames += self._arrived is not None
        self._arrived = frame
        for record in self.recorders:
            record(frame)

    def _show(
        self, frame: NDArray[np.uint8] | None, level: float, standby: bool, now_s: float
    ) -> None:
        self.frame, self._level, self._standby = frame, level, standby
        data = self.compositor.render(frame, level, self.boards.exchange)
        if standby and not self.compositor.gives_light:
            self.boards.submit(data, standby=True)
        else:
            self.boards.submit(data)
        self.boards.exchange()
        # Dithering needs repeats. The first waits longer, so as not to delay the next new frame.
        is_repeat = now_s >= self._render_again_s
        wait_s = self._period_s if is_repeat else 1.5 * self._period_s
        self._render_again_s = now_s + wait_s if self.compositor.renderer.is_animating else math.inf

    def _note_signal(self) -> None:
        if not self._has_signal:
            self._has_signal = True
            self.programme.note_signal(True)
            senders = [
                f"{receiver.protocol} from {source}"
                for receiver, _, _ in self.listeners
                for source in receiver.sources.values()
                if source.has_data
            ]
            _log.info("receiving %s", ", ".join(senders) or "a frame")

    def _renew_statistics(self, now_s: float) -> None:
        fps = (self._frames - self.statistics.frames) / max(now_s - self.renewed_s, 1e-3)
        self.renewed_s, self._statistics_due_s = now_s, now_s + _STATISTICS_INTERVAL_S
        self.listeners.explain_overflows()
        self.statistics = Statistics(
            has_signal=self._has_signal,
            frames=self._frames,
            fps=fps,
            frames_dropped=self._skipped_frames + self.boards.frames_dropped,
            sources=self._input_meter.sources(now_s),
            inputs=self._input_meter.inputs(),
            boards=self._board_meter.boards(now_s),
            supplies=tuple(self.compositor.renderer.power(self.boards.exchange).supplies),
        )

    def _feed(self) -> float:
        if self._calls:
            self._answer_call(*self._calls.popleft())
        return min(self.step() - self._clock.now_s(), _MAX_SLEEP_S)
