import json
import re
import socket

import pytest
from hub_server import Hub, serving

import feml_zoo

TOKEN = "hf_notARealToken0123456789"
SOLVE = """
import firedrake as fd, feml_zoo
try:
    k = feml_zoo.load("hf://lab/rock@1.0.0")
except feml_zoo.HubError as error:
    open(f"failed{fd.COMM_WORLD.rank}", "w").write(str(error))
else:
    V = fd.FunctionSpace(fd.UnitSquareMesh(8, 8), "CG", 1)
    T, v = fd.Function(V).assign(500), fd.TestFunction(V)
    bcs = [fd.DirichletBC(V, 400, 1), fd.DirichletBC(V, 700, 2)]
    fd.solve(k(T) * fd.inner(fd.grad(T), fd.grad(v)) * fd.dx == 0, T, bcs)
    fd.PETSc.Sys.Print(fd.assemble(k(T) * T.dx(0) * fd.dx))
"""


@pytest.fixture
def hub(run, tmp_path):
    with serving(Hub) as server:
        server.settings = {
            "HF_ENDPOINT": server.url,
            "HF_HOME": str(tmp_path / "hf"),
            "HF_HUB_OFFLINE": "0",
            "HF_TOKEN": TOKEN,
        }

        def command(*arguments, status=0, **changes):
            done = run("-m", "feml_zoo", *arguments, status=status, **server.settings | changes)
            assert TOKEN not in done.stdout + done.stderr
            assert not status or len(done.stderr.splitlines()) == 1, done.stderr
            return done.stderr if status else done.stdout

        server.command = command
        yield server


def test_push_is_one_tagged_commit_that_is_never_overwritten(hub, tmp_path):
    assert "hardening/model.onnx" in hub.command(
        "push", "foam_elastoplastic@1.0.0", "hf://lab/foam", "--dry-run"
    )
    assert not hub.requests
    hub.command("push", "foam_elastoplastic@1.0.0", "hf://lab/foam", "--private")
    repo = hub.repos["lab/foam"]
    files = repo["commits"][repo["refs"]["1.0.0"]]
    assert repo["private"] and len(repo["commits"]) == 2
    assert {*re.findall(r"!\[.*?\]\((.*?)\)", files["README.md"].decode()), "law.png"} <= set(files)
    assert "never overwritten" in hub.command(
        "push", "foam_elastoplastic@1.0.0", "hf://lab/foam", status=1
    )
    hub.command("push", "foam_elastoplastic@1.1.0", "hf://lab/foam")
    assert json.loads(hub.command("show", "hf://lab/foam", "--json"))["version"] == "1.1.0"
    hub.command("pull", "hf://lab/foam@1.0.0", "--out", "copy")
    assert feml_zoo.load(tmp_path / "copy").hardening(0.01) == feml_zoo.load(
        "foam_hardening@1.0.0"
    )(0.01)
    for address in ("hf://lab/foam", "hf://lab/foam@1.0.0"):
        assert "Synthetic" in hub.command("show", address, HF_HUB_OFFLINE="1")


def test_each_failure_has_its_own_message_and_spoils_nothing(hub):
    hub.command("push", "ti64_conductivity", "hf://lab/k")
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        closed = f"http://127.0.0.1:{unused.getsockname()[1]}"
        assert "refused the connection" in hub.command(
            "pull", "hf://lab/k", status=1, HF_ENDPOINT=closed
        )
    assert "offline" in hub.command("pull", "hf://lab/k", status=1, HF_HUB_OFFLINE="1")
    assert "Check its name" in hub.command("pull", "hf://lab/other", status=1)
    assert "revision" in hub.command("pull", "hf://lab/k@7.0.0", status=1)
    assert "is public" in hub.command("push", "foam_modulus", "hf://lab/k", "--private", status=1)
    for hub.fault, words in {"forbidden": "No access", "echo": "turned down"}.items():
        assert words in hub.command("push", "foam_modulus", "hf://lab/new", status=1)
    for hub.fault, words in {
        "huge": "at most",
        "gated": "No access",
        "cut": "was cut",
        "digest": "digest",
    }.items():
        assert words in hub.command("pull", "hf://lab/k", status=1)
        assert hub.fault != "huge" or not [
            r for r in hub.requests if r[0] == "GET" and "safetensors" in r[1]
        ]
    hub.fault = None
    assert "failed" not in hub.command("verify", "hf://lab/k")


def test_under_mpi_one_rank_downloads_and_a_failure_reaches_all(hub, run, tmp_path):
    run("-c", SOLVE, ranks=2, **hub.settings)
    assert all("not found" in (tmp_path / f"failed{rank}").read_text() for rank in range(2))
    hub.command("push", "rock_conductivity@1.0.0", "hf://lab/rock")
    flux = float(run("-c", SOLVE, ranks=2, **hub.settings).stdout)
    assert flux == pytest.approx(911.6**0.62 * (700**0.38 - 400**0.38) / 0.38, rel=0.01)
    assert (
        sum(method == "GET" and path.endswith("safetensors") for method, path in hub.requests) == 1
    )


def test_a_plain_push_leaves_the_default_and_main_stays_the_newest(hub, tmp_path):
    hub.command("push", "foam_modulus@1.1.0", "hf://lab/E")
    assert hub.created.get("private") is None and hub.created.get("visibility") is None
    hub.command("push", "foam_modulus@1.0.0", "hf://lab/E")
    assert json.loads(hub.command("show", "hf://lab/E", "--json"))["version"] == "1.1.0"
    assert "foam" in hub.command("show", "hf://lab/E@1.1.0", HF_HUB_OFFLINE="1")
    assert json.loads(hub.command("show", "hf://lab/E@1.0.0", "--json"))["version"] == "1.0.0"
    hub.fault = "busy"
    assert json.loads(hub.command("show", "hf://lab/E", "--json"))["version"] == "1.1.0"
    hub.fault = "card"
    assert "rejected the card" in hub.command("push", "foam_hardening", "hf://lab/other", status=1)


def test_the_clients_own_snapshot_folder_loads(hub, run):
    hub.command("push", "foam_modulus@1.0.0", "hf://lab/E")
    code = """
import os, huggingface_hub as hf, feml_zoo
figures = feml_zoo.load("foam_modulus@1.0.0").record.figures
names = "config.json", "model.safetensors", "model.onnx", *figures
paths = [hf.hf_hub_download("lab/E", name) for name in names]
assert os.path.islink(paths[0])
print(feml_zoo.load(os.path.dirname(paths[0]))(0.01))
"""
    assert float(run("-c", code, **hub.settings).stdout) == feml_zoo.load("foam_modulus@1.0.0")(
        0.01
    )


def test_a_tag_holds_the_files_of_its_own_version_alone(hub):
    hub.command("push", "foam_elastoplastic@1.1.0", "hf://lab/foam")
    repo = hub.repos["lab/foam"]
    first = repo["commits"][repo["refs"]["main"]]
    first["NOTES.txt"] = b"the owner's own"
    hub.command("push", "foam_elastoplastic@1.3.0", "hf://lab/foam")
    second = repo["commits"][repo["refs"]["1.3.0"]]
    assert "torsion.png" in set(first) - set(second) and "NOTES.txt" in second
    assert "versions of one" in hub.command("push", "foam_modulus@1.0.0", "hf://lab/foam", status=1)
    assert "not a Hub address" in hub.command("pull", "hf://lab/f.git", status=1)
