"""The 100 Mbit/s Ethernet link, from an RMII PHY's pins to packets."""

from collections.abc import Callable
from ipaddress import IPv4Address
from typing import NamedTuple

from amaranth import DomainRenamer, Module
from amaranth.build import Platform
from amaranth.lib import io, wiring

from ..interface import LINK
from .rmii import RmiiReceiver, RmiiTransmitter
from .stack import NetworkStack, cross


class RmiiPorts(NamedTuple):
    crs_dv: io.PortLike
    rxd: io.PortLike
    tx_en: io.PortLike
    txd: io.PortLike


#: Makes a component whose ``i`` is a port, registered in a clock domain.
InputRegister = Callable[[io.PortLike, str], wiring.Component]


def _plain_register(port: io.PortLike, domain: str) -> wiring.Component:
    return io.FFBuffer("i", port, i_domain=domain)


class RmiiLink(wiring.Component):
    """Carries packets as UDP over 100 Mbit/s Ethernet, and answers ARP and ping.

    The MAC runs in the ``rmii`` domain, on the PHY's clock, and all else in ``sync``. Only two
    asynchronous FIFOs cross between them.

    Parameters:
        address: the board's IP address.
        ports: the PHY's pins.
        clock_hz: the frequency of ``sync``. Below 40 MHz a FIFO would overflow or run dry.
        input_register: lets a board delay the inputs, to match the delay of its clock.
    Ports:
        received, replies, packet_is_sound, turned_away, has_room, overrun: see ``LINK``.
    Latency: a payload is passed on as it arrives. A reply leaves once it is complete.
    Back-pressure: ``replies`` waits while the reply before is being sent.
    """

    def __init__(
        self,
        address: IPv4Address,
        *,
        ports: RmiiPorts,
        clock_hz: int,
        input_register: InputRegister = _plain_register,
    ) -> None:
        self._address = address
        self._ports = ports
        self._input_register = input_register
        self._clock_hz = clock_hz
        super().__init__(LINK)

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        in_rmii = DomainRenamer("rmii")

        m.submodules.receiver = receiver = in_rmii(RmiiReceiver())
        m.submodules.transmitter = transmitter = in_rmii(RmiiTransmitter())
        for name in "crs_dv", "rxd":
            m.submodules[name] = pad = self._input_register(getattr(self._ports, name), "rmii")
            m.d.comb += getattr(receiver, name).eq(pad.i)
        for name in "tx_en", "txd":
            m.submodules[name] = pad = io.FFBuffer("o", getattr(self._ports, name), o_domain="rmii")
            m.d.comb += pad.o.eq(getattr(transmitter, name))

        m.submodules.stack = stack = NetworkStack(self._address, clock_hz=self._clock_hz)
        m.submodules.incoming = cross(m, receiver.o, "rmii", stack.i, "sync")
        wiring.connect(m, stack.link, wiring.flipped(self))
        m.submodules.outgoing = cross(m, stack.o, "sync", transmitter.i, "rmii")

        return m
