"""Confines a rehearsal to a network namespace of its own, since Gazebo announces itself to all."""

from __future__ import annotations

import fcntl
import os
import shutil
import signal
import socket
import struct
import subprocess
from collections.abc import Sequence
from pathlib import Path

from mrn_inference.errors import MissingDependencyError
from mrn_inference.nodes.isolation import isolated

UNSHARE = ("unshare", "--map-root-user", "--net")

_LEFT = "MRN_NETWORK_LEFT"  # tells the confined process which namespace it came from
_SIOCSIFFLAGS, _IFF_UP, _IFF_MULTICAST = 0x8914, 0x1, 0x1000  # as in netdevice(7)


def is_confined() -> bool:
    """Whether this process was started by `run_confined`."""
    return _LEFT in os.environ and os.environ[_LEFT] != _namespace()


def run_confined(command: Sequence[str]) -> int:
    """Run a command in a network that has only loopback, and give its exit status."""
    if not shutil.which(UNSHARE[0]):
        raise MissingDependencyError("the rehearsal needs Linux, and `unshare` from util-linux")
    if refusal := subprocess.run([*UNSHARE, "true"], capture_output=True, text=True).stderr:
        raise MissingDependencyError(
            f"the rehearsal runs in a network namespace, and cannot make one ({refusal.strip()}). "
            "Run it as root, or in a container with --cap-add SYS_ADMIN"
        )
    # Shared memory is not confined, so the ROS domain is claimed out here.
    environment = os.environ | isolated() | {_LEFT: _namespace(), "GZ_IP": "127.0.0.1"}
    environment["GZ_PARTITION"] = f"mrn_inference_{os.getpid()}"
    with subprocess.Popen([*UNSHARE, *command], env=environment) as process:
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            signal.signal(number, lambda number, _: process.send_signal(number))
        return process.wait()


def raise_loopback() -> None:
    """In a new namespace it is down."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as handle:
        fcntl.ioctl(handle, _SIOCSIFFLAGS, struct.pack("16sH22x", b"lo", _IFF_UP | _IFF_MULTICAST))


def _namespace() -> str:
    return str(Path("/proc/self/ns/net").readlink())
