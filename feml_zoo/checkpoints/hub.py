"""The Hugging Face Hub, through its own client."""

import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import huggingface_hub as hf
from huggingface_hub import constants, errors
from huggingface_hub.utils import validate_repo_id

from feml_zoo.checkpoints.folder import (
    CONFIG,
    MAX_CONFIG_BYTES,
    ONNX,
    Config,
    component_folders,
    listed_files,
    read_config,
    read_listed,
    sha256,
)
from feml_zoo.errors import CheckpointError, HubError, InputError
from feml_zoo.files import write_file
from feml_zoo.operators.record import VERSION, version_order
from feml_zoo.parallel import on_first_rank
from feml_zoo.text import printable

_COMMIT = re.compile(r"[0-9a-f]{40}")
_ADDRESS = re.compile(r"hf://(\w[\w.-]{0,95}/\w[\w.-]{0,95})(?:@(\w[\w./-]{0,199}))?", re.ASCII)


class UnreachableError(HubError):
    """The Hub did not answer, so a cached copy may stand in."""


@dataclass(frozen=True)
class Address:
    repo: str
    revision: str | None

    @staticmethod
    def parse(text: str) -> "Address":
        match = _ADDRESS.fullmatch(text)
        advice = f"{text!r} is not a Hub address. Write hf://org/repo or hf://org/repo@rev."
        if not match or ".." in text:
            raise InputError(advice)
        try:
            validate_repo_id(match[1])
        except errors.HFValidationError as error:
            raise InputError(f"{advice} {error}") from None
        return Address(match[1], match[2])

    def __str__(self) -> str:
        return f"hf://{self.repo}" + (f"@{self.revision}" if self.revision else "")


def _without_secrets(error: BaseException) -> str:
    text = printable(error)
    if token := hf.get_token():
        text = text.replace(token, "***")
    return re.sub(r"hf_[A-Za-z0-9]{8,}", "***", text)[:300]


@contextmanager
def _explained(address: Address, transferring: bool = False) -> Iterator[None]:
    """Give each failure its own message. No cause is chained, as one could hold a token."""
    login = "Log in with 'hf auth login', or set HF_TOKEN, as an account that has access."
    try:
        yield
    except errors.OfflineModeIsEnabled:
        raise UnreachableError(
            f"{address} needs the network, but the Hub client is offline. Unset HF_HUB_OFFLINE."
        ) from None
    except errors.GatedRepoError:
        raise HubError(f"No access to {address}: it is gated. Accept its terms. {login}") from None
    except errors.RevisionNotFoundError:
        raise HubError(
            f"The revision of {address} was not found. Check its tag or commit."
        ) from None
    except errors.RepositoryNotFoundError:
        raise HubError(
            f"{address} was not found. Check its name. If it is private: {login}"
        ) from None
    except errors.RemoteEntryNotFoundError:
        raise HubError(f"{address} lacks a file of a feml-zoo model. Push it again.") from None
    except errors.HfHubHTTPError as error:
        if error.response.status_code in (401, 403):
            raise HubError(f"No access to {address}. {login}") from None
        if error.response.status_code == 429:
            raise UnreachableError(
                f"The Hub limits the rate of requests for {address}. Wait, or log in."
            ) from None
        kind = UnreachableError if error.response.status_code >= 500 else HubError
        raise kind(f"The Hub turned down {address}: {_without_secrets(error)}") from None
    except (OSError, errors.HTTPError, ValueError, RuntimeError) as error:  # Xet raises the last
        if isinstance(error, CheckpointError | PermissionError):
            raise
        cause = _without_secrets(error)
        if "Invalid metadata" in cause:
            raise HubError(
                f"The Hub rejected the card of {address} ({cause}). Check its licence and metrics."
            ) from None
        if transferring:
            raise HubError(f"The transfer of {address} was cut ({cause}). Try again.") from None
        how = "refused the connection" if "refused" in cause.lower() else "cannot be reached"
        raise UnreachableError(
            f"The Hub {how}, for {address} ({cause}). Check the network and HF_ENDPOINT."
        ) from None


def _metadata(address: Address, name: str, revision: str | None) -> hf.HfFileMetadata:
    with _explained(address):
        return hf.get_hf_file_metadata(hf.hf_hub_url(address.repo, name, revision=revision))


def _download(address: Address, commit: str, name: str, most: int, scratch: Path) -> None:
    size = _metadata(address, name, commit).size
    if size is None or size > most:
        raise CheckpointError(f"{name} has {size} bytes, where at most {most} are expected.")
    with _explained(address, transferring=True):
        hf.hf_hub_download(address.repo, name, revision=commit, local_dir=scratch)


def _download_model(address: Address, commit: str, scratch: Path, prefix: str = "") -> None:
    """The config first, so that nothing is fetched that it does not vouch for."""
    _download(address, commit, prefix + CONFIG, MAX_CONFIG_BYTES, scratch)
    config = read_config(scratch / prefix)
    if prefix and config.get("kind") != "operator":
        raise CheckpointError("Its components must be operators: materials may not nest.")
    for name, entry in listed_files(config).items():
        _download(address, commit, prefix + name, entry["bytes"], scratch)
        read_listed(scratch / prefix, name, entry)
    for folder in [] if prefix else component_folders(config):
        _download_model(address, commit, scratch, f"{folder}/")


def _is_whole(folder: Path, nested: bool = False) -> bool:
    try:
        config = read_config(folder)
        for name, entry in listed_files(config).items():
            read_listed(folder, name, entry)
    except CheckpointError:
        return False
    return nested or all(_is_whole(folder / name, True) for name in component_folders(config))


def _fetch(address: Address) -> Path:
    place = sha256(f"{constants.ENDPOINT} {address.repo}".encode())[:16]
    home = Path(constants.HF_ASSETS_CACHE) / "feml-zoo" / f"{address.repo.split('/')[1]}-{place}"
    revision = address.revision or "main"
    reference = home / "refs" / sha256(revision.encode())[:16]
    known = reference.read_text() if reference.is_file() else revision
    cached = bool(_COMMIT.fullmatch(known)) and _is_whole(home / known)
    # Commits and published versions never move; branches are looked up while that is possible.
    if cached and (_COMMIT.fullmatch(revision) or VERSION.fullmatch(revision)):
        return home / known
    try:
        commit = _metadata(address, CONFIG, revision).commit_hash or ""
    except UnreachableError:
        if cached:
            return home / known
        for folder in sorted(home.glob("?" * 40)):  # that version may have come by a branch
            if _is_whole(folder) and read_config(folder)["version"] == revision:
                return folder
        raise
    if not _COMMIT.fullmatch(commit):
        raise HubError(f"The answer for {address} names no commit. Check HF_ENDPOINT.")
    if not _is_whole(home / commit):
        home.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(dir=home) as scratch:
            model = Path(scratch) / "model"
            try:
                _download_model(address, commit, model)
            except CheckpointError as error:
                raise CheckpointError(
                    f"{address}: {error}".replace(f"{model}{os.sep}", "")
                ) from None
            shutil.rmtree(model / ".cache", ignore_errors=True)
            if not _is_whole(home / commit):  # another process may have been faster
                shutil.rmtree(home / commit, ignore_errors=True)
                try:
                    model.rename(home / commit)
                except OSError:
                    if not _is_whole(home / commit):
                        raise
    write_file(reference, commit)
    return home / commit


def fetch(text: str) -> Path:
    """The cached folder of a model on the Hub. Under MPI, one rank downloads it."""
    address = Address.parse(text)
    return on_first_rank(lambda: _fetch(address))


def _newest_config(api: hf.HfApi, address: Address) -> Config | None:
    """Of the model that the repository holds, if it holds one of ours."""
    if not api.file_exists(address.repo, CONFIG):
        return None
    with TemporaryDirectory() as scratch, suppress(CheckpointError):
        commit = _metadata(address, CONFIG, None).commit_hash or ""
        _download(address, commit, CONFIG, MAX_CONFIG_BYTES, Path(scratch))
        return read_config(Path(scratch))
    return None


def _model_files(config: Config | None) -> list[str]:
    """Patterns for all that a model has put into a repository. Its owner's other files stay."""
    if config is None:
        return []
    return [*listed_files(config), ONNX, *(f"{folder}/*" for folder in component_folders(config))]


def upload(folder: Path, address: Address, version: str, private: bool) -> str:
    """One commit of the folder, tagged with the version. Returns the commit.

    ``main`` is always the newest version, so an older one goes on a branch of its own.
    """
    api, branch = hf.HfApi(), None
    with _explained(address):
        # False would override an organisation that is private by default.
        api.create_repo(address.repo, private=private or None, exist_ok=True)
        if api.revision_exists(address.repo, version):
            raise HubError(
                f"{address} already has version {version}, and a published version is never "
                "overwritten. Give the model a new version."
            )
        if private and api.model_info(address.repo).private is False:
            raise HubError(f"{address} exists and is public, so nothing private was pushed to it.")
        held, name = _newest_config(api, address), read_config(folder)["name"]
        if held is not None and held["name"] != name:
            raise HubError(
                f"{address} holds the model {printable(held['name'])}, and a repository holds the "
                f"versions of one model. Push {name} to another."
            )
        if held is not None and version_order(held["version"]) > version_order(version):
            api.create_branch(address.repo, branch=(branch := f"version-{version}"), exist_ok=True)
    with _explained(address, transferring=True):
        commit = api.upload_folder(
            repo_id=address.repo,
            folder_path=folder,
            commit_message=f"Add version {version}",
            revision=branch,
            delete_patterns=_model_files(held) or None,
        )
        api.create_tag(address.repo, tag=version, revision=commit.oid)
    return commit.oid
