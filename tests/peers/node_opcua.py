"""Installs node-opcua into a cache outside the checkout, and drives opcua_server.js."""

import base64
import hashlib
import json
import os
import subprocess
from pathlib import Path

from tests.support import free_port, need
from tests.support.npm import node_modules

HERE = Path(__file__).parent


def installed_modules():
    return node_modules(HERE / "package.json", "node-opcua")


class NodeServer:
    def __init__(self, folder):
        self.port = free_port()
        self._process = subprocess.Popen(
            [need("node"), HERE / "opcua_server.js", str(self.port), folder],
            env=os.environ | {"NODE_PATH": str(installed_modules())},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        self.fingerprint = hashlib.sha256(base64.b64decode(self._answer()["certificate"])).hexdigest()

    def close(self):
        self._process.kill()
        self._process.communicate()

    def ask(self, command, **arguments):
        print(json.dumps({"command": command, **arguments}), file=self._process.stdin, flush=True)
        return self._answer()["result"]

    def set(self, name, value, data_type="Double", status="Good"):
        self.ask("set", name=name, type=data_type, history=False, records=[[None, value, status]])
        return f"nsu=urn:test:dcs;s={name}"

    def remember(self, name, pairs, data_type="Double"):
        """Give a node a history of (seconds since 1970, value)."""
        records = [[seconds, value, "Good"] for seconds, value in pairs]
        self.ask("set", name=name, type=data_type, history=True, records=records)
        return f"nsu=urn:test:dcs;s={name}"

    def _answer(self):
        for line in self._process.stdout:
            if line.startswith("@"):
                return json.loads(line[1:])
        raise AssertionError("the node-opcua server ended")
