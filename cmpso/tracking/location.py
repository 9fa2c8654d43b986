"""Which store is meant, and which file holds it if it is an embedded one."""

import os
from pathlib import Path
from urllib.parse import unquote

from cmpso.errors import InputError

URI_VARIABLE = "MLFLOW_TRACKING_URI"
DEFAULT_FILE = Path("mlruns/mlflow.db")


def sqlite_uri(file: Path, query: str = "") -> str:
    """The URI of a database file, whatever characters its path holds.

    Parameters
    ----------
    file : Path
        An absolute path.
    query : str
        Options for SQLite, such as "timeout=60".

    Raises
    ------
    InputError
        If the installed SQLAlchemy has no way to spell this path.
    """
    from sqlalchemy.engine import URL, make_url

    escaped = URL.create("sqlite", database=str(file)).render_as_string()
    for uri in (f"sqlite:///{file}", escaped):
        if make_url(uri).database == str(file):
            return f"{uri}?{query}" if query else uri
    raise InputError(f"SQLAlchemy cannot open {file}; upgrade it, or rename the folder")


def database_file(uri: str) -> Path | None:
    """The file of an SQLite store, or None for any other store."""
    if not uri.startswith(("sqlite:///", "sqlite+pysqlite:///")):
        return None
    from sqlalchemy.engine import make_url

    url = make_url(uri)
    if not url.database or url.database == ":memory:" or "uri" in url.query:
        return None
    decoded, typed = Path(url.database), Path(uri.partition(":///")[2].partition("?")[0])
    # In "sqlite:///$PWD/mlflow.db", a %20 is part of the folder's name.
    as_typed = typed.parent.exists() and not decoded.parent.exists()
    return (typed if as_typed else decoded).resolve()


def _default_file() -> Path:
    """That of this folder, unless an older store of it lies where a %20 in its path was decoded."""
    file = DEFAULT_FILE.resolve()
    decoded = Path(unquote(str(file)))
    if file.exists() or not decoded.exists():
        return file
    is_misplaced = list(decoded.parent.parent.iterdir()) == [decoded.parent]  # no folder of its own
    return decoded if is_misplaced else file


def resolve_uri(given: str | None = None) -> str:
    """The store to use: the one given, or MLFLOW_TRACKING_URI, or mlruns/ in this folder.

    Returns
    -------
    str
        Its URI. That of a file is absolute, so it still holds after a change of folder.
    """
    uri = given or os.environ.get(URI_VARIABLE)
    if not uri:
        return sqlite_uri(_default_file())
    if uri.endswith(".db") and "://" not in uri and not Path(uri).is_dir():
        return sqlite_uri(Path(uri).resolve())  # MLflow would make a folder of this name
    if file := database_file(uri):
        return sqlite_uri(file, uri.partition("?")[2])
    return uri


def check_exists(uri: str) -> None:
    """Refuse an embedded store that has not been made yet, rather than make an empty one.

    Raises
    ------
    InputError
        If its file does not exist.
    """
    if (database := database_file(uri)) and not database.exists():
        raise InputError(
            f"there is no MLflow store at {database}; train a model in this folder first, "
            f"or set {URI_VARIABLE}"
        )
