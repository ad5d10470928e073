import hashlib

import pytest
from hub_server import Quiet, serving

import feml_zoo
from feml_zoo.data import published

CONTENT = b"x,y\n1,2\n"


class Origin(Quiet):
    def do_GET(self):
        self.server.requests.append(self.path)
        self.reply(200, self.server.fault or CONTENT)


@pytest.fixture(autouse=True)
def collection(monkeypatch, tmp_path):
    digests = {"a.csv": hashlib.sha256(CONTENT).hexdigest()}
    monkeypatch.setitem(
        published.COLLECTIONS, "mine", published.Collection("lab/repo", "abc", "data", digests)
    )
    monkeypatch.delenv("FEML_ZOO_DATA", raising=False)
    monkeypatch.setenv("FEML_ZOO_HOME", str(tmp_path))


def test_download_is_pinned_checked_and_kept():
    with serving(Origin) as server:
        server.fault = b"tampered"
        with pytest.raises(feml_zoo.InputError, match="SHA-256"):
            published.published_file("mine/a.csv", host=server.url)
        server.fault = None
        for _ in range(2):
            assert published.published_file("mine/a.csv", host=server.url).read_bytes() == CONTENT
        assert server.requests == ["/lab/repo/abc/data/a.csv"] * 2


def test_offline_names_the_cure():
    with serving(Origin) as server:
        pass
    with pytest.raises(feml_zoo.InputError, match="offline.*FEML_ZOO_DATA"):
        published.published_file("mine/a.csv", host=server.url)


def test_a_folder_is_checked_too(tmp_path):
    (tmp_path / "a.csv").write_bytes(CONTENT)
    assert published.published_file("mine/a.csv", tmp_path) == tmp_path / "a.csv"
    (tmp_path / "a.csv").write_bytes(CONTENT + b"3,4\n")
    with pytest.raises(feml_zoo.InputError, match="SHA-256"):
        published.published_file("mine/a.csv", tmp_path)
