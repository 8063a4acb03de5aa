"""Pods from whose network a test connects. From the node's own, where the tests run, no NetworkPolicy applies."""

import secrets
import sys
from pathlib import Path

from applications import RESTRICTED, STANDIN_IMAGE
from cluster import eventually, run

# A dropped connection gives no answer at all, so it takes this long to tell.
SILENCE = 4
CONNECT = f"import socket, sys; socket.create_connection((sys.argv[1], int(sys.argv[2])), {SILENCE})"


def process_with(argument):
    for path in Path("/proc").glob("[0-9]*/cmdline"):
        try:
            if path.read_bytes() == f"sleep\0{argument}\0".encode():
                return path.parent
        except OSError:
            continue
    return None


class Caller:
    """A pod that does nothing. A command that starts with `prefix` runs on its network."""

    def __init__(self, namespace, name="caller", **labels):
        seconds = str(10**8 + secrets.randbelow(10**8))
        container = {"name": name, "image": STANDIN_IMAGE, "command": ["sleep", seconds], "securityContext": RESTRICTED}
        spec = {"containers": [container], "terminationGracePeriodSeconds": 0}
        namespace.add("Pod", name, metadata={"labels": labels}, spec=spec)
        process = eventually(lambda: process_with(seconds), f"pod {name} to run")
        eventually(lambda: namespace.get("pods", name)["status"].get("podIP"), f"the address of pod {name}")
        self.prefix = ["nsenter", f"--net={process}/ns/net"]

    def reaches(self, address, port):
        return run(*self.prefix, sys.executable, "-c", CONNECT, address, port, check=False).returncode == 0

    def comes_to_reach(self, address, port):
        eventually(lambda: self.reaches(address, port), f"a connection to {address}:{port}")

    def is_shut_out(self, address, port):
        """The lab's stand-in for a network plugin follows policies and pods with some delay."""
        eventually(lambda: not self.reaches(address, port), f"{address}:{port} to be closed", timeout=30)


def address_of(pod):
    return pod["status"]["podIP"]
