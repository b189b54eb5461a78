"""What the rest of ledloom has to know about a kind of link."""

import contextlib
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import ClassVar, NamedTuple, Self

from amaranth.build import Platform
from amaranth.lib import io, wiring

from ..boards.board import Board, RmiiHeader
from ..families.family import LinkMemory
from .simulated import Endpoint, Line, LineEnd
from .transport import Transport


class LinkClock(NamedTuple):
    """A clock that enters on a pad of the link."""

    pad: str
    hz: int


class Link(ABC):
    """A board's link: its gateware, its simulated line and the host's transport.

    Subclasses are frozen dataclasses. The identity stores their ``str()``, so that cannot change.
    """

    #: The FPGA's pads by name, inputs first, with their idle levels. Clocks are not among them.
    pads: ClassVar[Mapping[str, wiring.Member]]
    #: The clock domains that the gateware needs besides ``sync``.
    clocks: ClassVar[Mapping[str, LinkClock]] = {}
    memory: ClassVar[LinkMemory]
    #: What each packet takes in the board's queue besides its own bytes.
    queued_overhead_bytes: ClassVar[int] = 0
    #: The line can bring bytes faster than ``bytes_per_s``, which is then the board's own rate.
    outruns_board: ClassVar[bool] = False
    #: A compressed frame loads faster than a raw one.
    compresses: ClassVar[bool] = True
    #: The line carries Ethernet frames, so ``emulate`` can join it to a TAP device.
    takes_tap: ClassVar[bool] = False
    #: What this kind's ports look like, in words.
    port_form: ClassVar[str]

    # Planning

    @classmethod
    @abstractmethod
    def from_keys(cls, board: Board, *, baud: int | None, address: str | None) -> Self:
        """From the keys of a ``[[board]]`` table. Raises ``ValueError`` if they do not suit."""

    @property
    @abstractmethod
    def bytes_per_s(self) -> float: ...

    @property
    def least_bytes_per_s(self) -> float:
        """If the line comes up at the lowest of its speeds."""
        return self.bytes_per_s

    @property
    @abstractmethod
    def in_flight_bytes(self) -> int:
        """How much the host may have on its way, besides what the board's queue holds."""

    @abstractmethod
    def wire_bytes(self, packet_bytes: int) -> float:
        """What a packet takes on the line, with all framing."""

    def module(self, board: Board) -> RmiiHeader | None:
        """The module on the board's header that the link needs, if it needs one."""
        return None

    # Gateware

    @abstractmethod
    def request_ports(self, board: Board, platform: Platform) -> dict[str, io.PortLike]:
        """A real board's port for each of ``pads``, and for the pad of each clock."""

    @abstractmethod
    def gateware(
        self, ports: Mapping[str, io.PortLike], clock_hz: int, board: Board | None
    ) -> wiring.Component:
        """A component with the ``LINK`` signature. ``board`` is given if the ports are its pads."""

    # Simulation

    @abstractmethod
    def line(self, clock_hz: int) -> Line:
        """``clock_hz`` is the rate of the simulator's steps."""

    @abstractmethod
    def simulated_transport(self, end: LineEnd) -> Transport: ...

    @abstractmethod
    def endpoint(self, cleanup: contextlib.ExitStack, tap: str | None) -> Endpoint:
        """Opens the port on which other programs reach an emulated board."""

    # The host

    @staticmethod
    @abstractmethod
    def takes_port(port: str) -> bool:
        """Whether ``port`` could be one of this kind's ports."""

    @abstractmethod
    def candidate_ports(self, board: Board, given: Sequence[str], in_file: str | None) -> list[str]:
        """Where to look for the board, going by the ports on the command line and in the file."""

    @abstractmethod
    def open(self, port: str) -> Transport: ...

    @property
    @abstractmethod
    def error_remedy(self) -> str:
        """What to do about lost and damaged packets."""

    @classmethod
    @abstractmethod
    def guesses(cls, board: Board) -> Sequence[Self]:
        """The links to try on a board whose bitstream is unknown. None, if it has no such link."""

    @classmethod
    @abstractmethod
    def explain_silence(cls, tried: Sequence[Self]) -> str:
        """What to do if none of ``tried`` gets an answer."""
