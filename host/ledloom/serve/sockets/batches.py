"""Reads many datagrams with one system call. Only Linux has it, and Python does not offer it."""

import ctypes
import functools
import mmap
import socket
import sys
from ctypes import c_int, c_size_t, c_uint, c_void_p

import numpy as np

MAX_DATAGRAM_BYTES = 65_535

Peer = tuple[str, int]

# The C structures `iovec`, `msghdr` and `mmsghdr`.
_IOVEC = np.dtype([("base", c_void_p), ("len", c_size_t)], align=True)
_MSGHDR = np.dtype(
    [
        ("name", c_void_p),
        ("namelen", c_uint),
        ("iov", c_void_p),
        ("iovlen", c_size_t),
        ("control", c_void_p),
        ("controllen", c_size_t),
        ("flags", c_int),
    ],
    align=True,
)
_MMSGHDR = np.dtype([("hdr", _MSGHDR), ("len", c_uint)], align=True)


class BatchReader:
    """``recvmmsg`` for non-blocking IPv4 sockets. It takes about half the time for each."""

    def __init__(self, most: int) -> None:
        self._data = mmap.mmap(-1, most * MAX_DATAGRAM_BYTES)
        self._starts = range(0, len(self._data), MAX_DATAGRAM_BYTES)
        self._names = np.zeros((most, 2), np.uint64)  # each row is a `sockaddr_in`
        self._spans, self._slots = np.zeros(most, _IOVEC), np.zeros(most, _MMSGHDR)
        self._spans["base"] = _addresses(np.frombuffer(self._data, np.uint8).reshape(most, -1))
        self._spans["len"] = MAX_DATAGRAM_BYTES
        headers = self._slots["hdr"]
        headers["name"], headers["namelen"] = _addresses(self._names), self._names[0].nbytes
        headers["iov"], headers["iovlen"] = _addresses(self._spans), 1
        self._arguments = c_void_p(self._slots.ctypes.data), most, 0, None
        self._recvmmsg = ctypes.CDLL(None).recvmmsg

    def read(self, udp: socket.socket) -> list[tuple[bytes, Peer]]:
        """The oldest ``most`` that wait."""
        count = max(0, self._recvmmsg(udp.fileno(), *self._arguments))
        sizes, peers = self._slots["len"][:count].tolist(), map(_peer, self._names[:, 0].tolist())
        return [
            (self._data[start : start + size], peer)
            for size, start, peer in zip(sizes, self._starts, peers, strict=False)
        ]


def _addresses(array: np.ndarray) -> range:
    """Of each row."""
    return range(array.ctypes.data, array.ctypes.data + array.nbytes, array.strides[0])


@functools.lru_cache(maxsize=4096)
def _peer(name: int) -> Peer:
    family_port_address = name.to_bytes(8, sys.byteorder)
    return socket.inet_ntoa(family_port_address[4:]), int.from_bytes(family_port_address[2:4])
