"""An operator that runs outside the cluster, and is killed the moment the API server has taken its Nth write."""

import contextlib
import json
import socket
import subprocess
import threading
from socketserver import StreamRequestHandler, ThreadingTCPServer
from urllib.parse import urlsplit

from cluster import FIRESTEEL


class CrashingOperator:
    """Reaches the API server through a relay, which keeps the answer to that write and starts a successor."""

    def __init__(self, namespace, directory, fatal_write):
        self.namespace, self.fatal_write = namespace, fatal_write
        self.writes, self.crashed, self.closed, self.lock = [], False, False, threading.Lock()
        self.log = (directory / f"{namespace.name}.log").open("w")
        self.kubeconfig = directory / f"{namespace.name}.kubeconfig"
        self.relay = ThreadingTCPServer(("127.0.0.1", 0), self.handler())
        self.relay.daemon_threads = True
        threading.Thread(target=self.relay.serve_forever, daemon=True).start()
        self.start(f"http://127.0.0.1:{self.relay.server_address[1]}")

    def start(self, server):
        context = {"name": "only", "context": {"cluster": "only", "namespace": self.namespace.name}}
        clusters = [{"name": "only", "cluster": {"server": server}}]
        self.kubeconfig.write_text(json.dumps({"clusters": clusters, "contexts": [context], "current-context": "only"}))
        flags = ["--kubeconfig", self.kubeconfig, "--namespaces", self.namespace.name, "--queues=false"]
        self.process = subprocess.Popen([FIRESTEEL, "operator", *flags], stderr=self.log)

    def close(self):
        with self.lock:
            self.closed = True
            self.process.kill()
            self.process.wait()
        self.relay.shutdown()
        self.relay.server_close()
        self.log.close()

    def write(self, line, carry_out):
        """Writes go one at a time, so that exactly N have landed. Gives the answer, unless this write is the last."""
        with self.lock:
            if self.crashed or self.closed:
                return b""
            answer = carry_out()
            self.writes.append(line)
            if len(self.writes) != self.fatal_write:
                return answer
            self.crashed = True
            self.process.kill()
            self.process.wait()
            self.start(self.namespace.proxy.url)
            return b""

    def handler(self):
        operator, upstream = self, urlsplit(self.namespace.proxy.url)

        class Handler(StreamRequestHandler):
            def handle(self):
                head = list(iter(lambda: self.rfile.readline().rstrip(), b""))
                if not head:
                    return
                lengths = [int(line.split(b":")[1]) for line in head if line.lower().startswith(b"content-length:")]
                request = b"\r\n".join([*head, b"Connection: close", b"", self.rfile.read(sum(lengths))])
                method, path, _ = head[0].decode().split()
                with contextlib.suppress(OSError), socket.create_connection((upstream.hostname, upstream.port)) as api:

                    def answer():
                        api.sendall(request)
                        return iter(lambda: api.recv(1 << 16), b"")

                    # An event changes nothing, and the operator's own key is written before any application's object.
                    if method == "GET" or "/events" in path or b"firesteel-key" in request:
                        self.wfile.writelines(answer())
                    else:
                        self.wfile.write(operator.write(f"{method} {urlsplit(path).path}", lambda: b"".join(answer())))

        return Handler
