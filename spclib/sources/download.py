"""Third-party files: found in a folder, or downloaded into the cache with pooch."""

import os
import sys
from collections.abc import Callable
from pathlib import Path
from time import sleep

import pooch
import requests
from tqdm import tqdm
from urllib3 import Retry
from urllib3.exceptions import InvalidHeader

from spclib.errors import InputError

REGISTRY = Path(__file__).with_name("registry.txt")
PAUSES_S = (1.0, 2.0)  # before the second and the third attempt
MAX_RETRY_AFTER_S = 120
TIMEOUTS_S = (10, 120)  # to connect, and between two pieces of a reply
QUIET_S = 0.5  # a download shorter than this shows no progress bar
TRANSIENT = (408, 429, 500, 502, 503, 504)


class Unavailable(InputError):
    """A file is not at hand and cannot be downloaded. A file with a wrong hash is not this."""


def cache_dir() -> Path:
    """SPCLIB_CACHE_DIR, else data/cache in a checkout, else the user's cache folder."""
    if chosen := os.environ.get("SPCLIB_CACHE_DIR"):
        return Path(chosen).expanduser()
    root = Path(__file__).parents[2]
    return root / "data/cache" if (root / "Snakefile").is_file() else pooch.os_cache("spclib")


def fetch_pinned(name: str, *, download: bool = True) -> Path:
    """A file of the registry, from SPCLIB_DATA_DIR, the cache or its address, with its hash."""
    registry = pooch.Pooch(cache_dir(), base_url="")
    registry.load_registry(REGISTRY)
    expected = registry.registry[name].removeprefix("sha256:")

    def verify(file: Path, what: str, advice: str) -> None:
        try:
            found = pooch.file_hash(str(file))
        except OSError as error:
            raise InputError(f"{what}: cannot be read ({error.strerror})") from error
        if found != expected:
            raise InputError(f"{what} has the wrong hash: sha256 {found}, not {expected}. {advice}")

    given = os.environ.get("SPCLIB_DATA_DIR")
    for folder in [Path(given).expanduser(), cache_dir()] if given else [cache_dir()]:
        if (file := folder / name).is_file():
            verify(file, str(file), "It was changed or cut short: replace it or delete it.")
            return file
    if not download:
        raise Unavailable(f"{name} is not at hand")
    url = registry.get_url(name)
    try:
        return fetch(url, name, lambda file: verify(file, url, "The download was discarded."))
    except Unavailable as error:
        advice = f"It is not in SPCLIB_DATA_DIR ({given}) either"
        if not given:
            advice = "SPCLIB_DATA_DIR can name a folder that holds a copy"
        raise Unavailable(f"{error}. {advice}") from error


def fetch(url: str, name: str, accept: Callable[[Path], object]) -> Path:
    """The cached file `name`, downloaded if need be. It is kept unless `accept` raises."""
    target = cache_dir() / name
    if target.is_file():
        return target
    if os.environ.get("SPCLIB_OFFLINE", "").strip().lower() not in ("", "0", "false", "no"):
        raise Unavailable(f"{name} is not in the cache, and SPCLIB_OFFLINE forbids downloads")

    def downloader(url: str, draft: str, _: object) -> None:
        _download(url, Path(draft), name)
        accept(Path(draft))

    logger = pooch.get_logger()
    level = logger.level
    logger.setLevel("WARNING")  # it would advise pinning the hash, which `accept` sees to
    try:
        return Path(pooch.retrieve(url, None, name, target.parent, downloader=downloader))
    except OSError as error:
        raise InputError(
            f"{name} cannot be saved in {target.parent} ({error.strerror or error}); "
            "set SPCLIB_CACHE_DIR to a folder that can be written"
        ) from error
    finally:
        logger.setLevel(level)


def _download(url: str, draft: Path, name: str) -> None:
    """pooch's own retries would ignore Retry-After, and ask again for what is not there."""
    for pause_s in (*PAUSES_S, None):
        try:
            with tqdm(desc=name, unit="B", unit_scale=True, leave=False, delay=QUIET_S) as bar:
                # A tqdm without a total has no truth value, and pooch asks for one.
                bar.total = 1
                get = pooch.HTTPDownloader(bar, chunk_size=2**16, timeout=TIMEOUTS_S)
                get(url, str(draft), None)
            if draft.stat().st_size:
                return
            reason = "the reply was empty"
        except requests.HTTPError as error:
            reply = error.response
            assert reply is not None
            reason = f"the server answered {reply.status_code} {reply.reason}"
            if reply.status_code not in TRANSIENT:
                reason += _explanation(reply)
                break
            if (asked_s := _retry_after_s(reply)) > MAX_RETRY_AFTER_S:
                reason += f" and asks for a pause of {asked_s:.0f} s"
                break
            pause_s = pause_s and max(pause_s, asked_s)
        except requests.Timeout:
            reason = "the server did not answer in time"
        except requests.exceptions.ChunkedEncodingError:
            reason = "the connection was cut"
        except requests.RequestException as error:
            reason = f"there is no connection ({type(error).__name__})"
        if pause_s:
            tqdm.write(f"{name}: {reason}; trying again in {pause_s:.0f} s", file=sys.stderr)
            sleep(pause_s)
    raise Unavailable(f"{name} cannot be downloaded from {url}: {reason}")


def _retry_after_s(reply: requests.Response) -> float:
    try:
        return Retry().parse_retry_after(reply.headers["Retry-After"])
    except (KeyError, InvalidHeader):
        return 0


def _explanation(reply: requests.Response) -> str:
    """The start of a plain-text error, which is how Energi Data Service explains a refusal."""
    if not reply.headers.get("Content-Type", "").startswith("text/plain"):
        return ""
    try:
        text = next(reply.iter_content(200), b"").decode(errors="replace").strip()
    except requests.RequestException:
        return ""
    return f" ({text!r})" if text else ""
