"""As much of the Hub's HTTP interface as its client needs to push and pull, on the loopback."""

import base64
import hashlib
import json
import re
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote, urlsplit

import yaml


@contextmanager
def serving(handler):
    server = ThreadingHTTPServer(("127.0.0.1", 0), handler)
    server.url = f"http://127.0.0.1:{server.server_port}"
    server.repos, server.requests, server.fault = {}, [], None
    threading.Thread(target=server.serve_forever, daemon=True).start()
    try:
        yield server
    finally:
        server.shutdown()
        server.server_close()


class Quiet(BaseHTTPRequestHandler):
    def log_message(self, *args):
        pass

    def reply(self, status, body=b"", headers=(), cut=False):
        body = body if isinstance(body, bytes) else json.dumps(body).encode()
        self.send_response(status)
        for key, value in ({"Content-Length": len(body)} | dict(headers)).items():
            self.send_header(key, str(value))
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(b"" if cut else body)


class Hub(Quiet):
    def commit_of(self, name, revision):
        """The commit, or None once the error has been sent."""
        repo, code = self.server.repos.get(name), None
        if self.server.fault == "gated":
            code = "GatedRepo"
        elif repo is None:
            code = "RepoNotFound"
        elif revision not in repo["refs"] and revision not in repo["commits"]:
            code = "RevisionNotFound"
        if code:
            return self.reply(403 if code == "GatedRepo" else 404, {}, {"X-Error-Code": code})
        return repo["refs"].get(revision, revision)

    def do_GET(self):
        path, fault = unquote(urlsplit(self.path).path), self.server.fault
        self.server.requests.append((self.command, path))
        if fault == "busy":
            return self.reply(429, {"error": "Too many requests"})
        if match := re.fullmatch(r"/api/models/([^/]+/[^/]+)(?:/revision/(.+))?", path):
            if commit := self.commit_of(match[1], match[2] or "main"):
                self.reply(
                    200,
                    {
                        "id": match[1],
                        "sha": commit,
                        "private": self.server.repos[match[1]]["private"],
                    },
                )
        elif match := re.fullmatch(r"/api/models/([^/]+/[^/]+)/tree/([^/]+)/?", path):
            if commit := self.commit_of(match[1], match[2]):
                files = self.server.repos[match[1]]["commits"][commit].items()
                entry = {"type": "file", "oid": "0" * 40}
                self.reply(200, [entry | {"path": name, "size": len(x)} for name, x in files])
        elif match := re.fullmatch(r"/([^/]+/[^/]+)/resolve/([^/]+)/(.+)", path):
            if commit := self.commit_of(match[1], match[2]):
                content = self.server.repos[match[1]]["commits"][commit].get(match[3])
                if content is None:
                    return self.reply(
                        404, {}, {"X-Error-Code": "EntryNotFound", "X-Repo-Commit": commit}
                    )
                headers = {"X-Repo-Commit": commit, "ETag": hashlib.sha1(content).hexdigest()}
                fault = fault if path.endswith("safetensors") else None
                headers |= {"Content-Length": 2**40} if fault == "huge" else {}
                self.reply(
                    200, content[::-1] if fault == "digest" else content, headers, fault == "cut"
                )
        else:
            self.reply(404)

    do_HEAD = do_GET

    def do_POST(self):
        path, body = urlsplit(self.path).path, self.rfile.read(int(self.headers["Content-Length"]))
        self.server.requests.append(("POST", path))
        if self.server.fault == "forbidden":
            return self.reply(401, {"error": f"bad {self.headers['Authorization']}"})
        if self.server.fault == "echo":
            return self.reply(400, {"error": f"bad {self.headers['Authorization']}"})
        if path == "/api/validate-yaml":
            if self.server.fault == "card":
                return self.reply(400, {"errors": [{"message": "license is not allowed"}]})
            assert yaml.safe_load(json.loads(body)["content"].split("---\n")[1])["license"]
            return self.reply(200, {})
        if path == "/api/repos/create":
            asked = self.server.created = json.loads(body)
            name = f"{asked['organization']}/{asked['name']}"
            status, private = (
                409 if name in self.server.repos else 200,
                asked.get("private") or asked.get("visibility") == "private",
            )
            self.server.repos.setdefault(
                name, {"refs": {"main": "0" * 40}, "commits": {"0" * 40: {}}, "private": private}
            )
            return self.reply(status, {"url": f"{self.server.url}/{name}"})
        name, action, revision = re.fullmatch(
            r"/api/models/([^/]+/[^/]+)/(\w+)/(.+)", path
        ).groups()
        repo = self.server.repos[name]
        if action == "preupload":
            modes = [
                {"path": f["path"], "uploadMode": "regular", "shouldIgnore": False}
                for f in json.loads(body)["files"]
            ]
            return self.reply(200, {"files": modes})
        if action == "branch":
            repo["refs"].setdefault(revision, repo["refs"]["main"])
            return self.reply(200, {})
        if action == "tag":
            repo["refs"][json.loads(body)["tag"]] = revision
            return self.reply(200, {})
        lines = [json.loads(line) for line in body.splitlines()]
        files = [line["value"] for line in lines if line["key"] == "file"]
        deleted = {line["value"]["path"] for line in lines if line["key"] == "deletedFile"}
        commit, before = hashlib.sha1(body).hexdigest(), repo["commits"][repo["refs"][revision]]
        before = {name: content for name, content in before.items() if name not in deleted}
        repo["commits"][commit] = before | {
            f["path"]: base64.b64decode(f["content"]) for f in files
        }
        repo["refs"][revision] = commit
        self.reply(
            200, {"commitOid": commit, "commitUrl": f"{self.server.url}/{name}/commit/{commit}"}
        )
