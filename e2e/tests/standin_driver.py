"""A stand-in for a driver's plugin, for fault tests. It speaks the protocol of docs/link.md on a loopback address."""

import base64
import contextlib
import hmac
import itertools
import json
import os
import socket
import threading
import time

from cryptography.hazmat.primitives.ciphers.aead import AESGCM

ADDRESSES = (f"127.77.{number // 250}.{number % 250 + 1}" for number in itertools.count())
ADDRESS_LOCK = threading.Lock()


class StandinDriver:
    """Has `tasks` that wait until as many executors have registered."""

    def __init__(self, key, tasks):
        self.key, self.tasks, self.executors, self.since = key, tasks, set(), int(time.time() * 1000)
        with ADDRESS_LOCK:
            self.address = next(ADDRESSES)
        self.listener = socket.create_server((self.address, 7077))
        threading.Thread(target=self.accept, daemon=True).start()

    def close(self):
        self.listener.shutdown(socket.SHUT_RDWR)
        self.listener.close()

    def accept(self):
        with contextlib.suppress(OSError):
            while True:
                threading.Thread(target=self.converse, args=[self.listener.accept()[0]], daemon=True).start()

    def report(self):
        executors = sorted(self.executors)
        pending = max(self.tasks - len(executors), 0)
        return {
            "clock": int(time.time() * 1000),
            "context": 1,
            "conf": {},
            "stageSubmitted": True,
            "work": {"0": {"pending": pending, "running": self.tasks - pending, "slots": 1}},
            "backlog": {"serial": 1, "since": self.since if pending else None},
            "executors": {executor: {"tasks": 1} for executor in executors},
        }

    def converse(self, connection):
        with contextlib.suppress(OSError, ValueError), connection, connection.makefile("rb") as lines:
            theirs, ours = bytes.fromhex(json.loads(lines.readline())["nonce"]), os.urandom(32)
            connection.sendall(json.dumps({"firesteel": 1, "nonce": ours.hex()}).encode() + b"\n")
            parts = b"".join(len(part).to_bytes(8) + part for part in (b"driver", theirs, ours))
            seal = AESGCM(hmac.digest(self.key, parts, "sha256"))
            lines.readline()
            for count in itertools.count():
                sealed = seal.encrypt(count.to_bytes(12), json.dumps(self.report()).encode(), None)
                connection.sendall(base64.b64encode(sealed) + b"\n")
                time.sleep(0.3)
