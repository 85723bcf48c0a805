"""Choosing a port for a server that takes seconds to start."""

import socket
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

LOOPBACK = "127.0.0.1"


@contextmanager
def claimed_port(candidates: Iterable[int]) -> Iterator[int | None]:
    """The first free TCP port that no other process has claimed, or None.

    The claim is the UDP port of that number, which does not hinder the server and ends with this process. The system
    hands ports from 32768 up to any program, so only those below are sure to stay free.
    """
    for port in candidates:
        with socket.socket(type=socket.SOCK_DGRAM) as claim:
            try:
                claim.bind((LOOPBACK, port))
                socket.create_server((LOOPBACK, port)).close()
            except OSError:
                continue
            yield port
            return
    yield None
