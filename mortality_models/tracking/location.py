"""Where a store is. Working this out does not load MLflow."""

import hashlib
import os
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import SplitResult, unquote, urlsplit, urlunsplit
from urllib.request import url2pathname

from mortality_models.credentials import redact, without_secret_parameters
from mortality_models.errors import InputError, StoreError
from mortality_models.tracking.connection import database_url, plain_cause, require_database, require_server

_DATABASES = ("postgres", "postgresql", "mysql", "mssql")


@dataclass(frozen=True)
class Location:
    # What MLflow is given. A server's user name and password are kept apart, so that MLflow cannot repeat them.
    uri: str = field(repr=False)
    # Holds what is not in MLflow: Optuna's database, locks, and results that wait to be logged.
    folder: Path
    sqlite_file: Path | None = None
    login: tuple[str, str] | None = field(default=None, repr=False)

    @classmethod
    def parse(cls, store: str | Path | None = None) -> "Location":
        text = str(store or os.environ.get("MLFLOW_TRACKING_URI") or "mlflow")
        if "://" in text and text.partition("://")[0].partition("+")[0] in _DATABASES:
            return cls(database_url(text), _state_folder(text))
        parts = _split(text) if "://" in text or text.startswith("file:") else None
        if parts is None or parts.scheme == "file":
            return cls._sqlite(Path(url2pathname(parts.path) if parts else text).expanduser() / "mlflow.db")
        if parts.scheme == "sqlite":
            return cls._sqlite(Path(unquote(text.removeprefix("sqlite:///"))))
        anonymous = urlunsplit(parts._replace(netloc=parts.netloc.rpartition("@")[2])).rstrip("/")
        if parts.scheme in ("http", "https"):
            login = (unquote(parts.username), unquote(parts.password or "")) if parts.username else None
            return cls(anonymous, _state_folder(anonymous), login=login)
        raise InputError(f"{redact(text)} is not a store. Give a folder, an MLflow server's URL or a database URL.")

    @classmethod
    def _sqlite(cls, file: Path) -> "Location":
        file = file.resolve()
        if file.parent.is_file():
            raise InputError(f"{file.parent} is a file. A store is a folder that holds mlflow.db: give the folder.")
        return cls(sqlite_uri(file), file.parent, file)

    @property
    def is_server(self) -> bool:
        return self.uri.startswith(("http://", "https://"))

    def require_reachable(self) -> None:
        """Fail within seconds if the store is down, where MLflow would keep trying."""
        try:
            if not self.sqlite_file:
                (require_server if self.is_server else require_database)(self.uri)
        except Exception as error:
            raise StoreError(f"Cannot use the store {self}: {plain_cause(error)}.") from None

    def __str__(self) -> str:
        """The store as `--store` takes it, without credentials."""
        return str(self.folder) if self.sqlite_file and self.sqlite_file.name == "mlflow.db" else redact(self.uri)


def _split(url: str) -> SplitResult:
    with suppress(ValueError):
        parts = urlsplit(url)
        # An @ after the host means that a password was cut short, and its start would be taken for the host.
        if parts.scheme not in ("http", "https") or ("@" not in "".join(parts[2:]) and parts.port != 0):
            return parts
    raise InputError(
        f"{redact(url)} is not a valid URL. Write it like https://USER:PASSWORD@HOST:PORT, with special characters "
        "in the password percent-encoded."
    )


def _state_folder(url: str) -> Path:
    """One for each remote store, whoever logs in to it."""
    state = Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state")
    anonymous = redact(without_secret_parameters(url)).replace("***@", "")
    return state / "mortality-models" / hashlib.sha256(anonymous.encode()).hexdigest()[:12]


def sqlite_uri(file: Path) -> str:
    return f"sqlite:///{file}"
