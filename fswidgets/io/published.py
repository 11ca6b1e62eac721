"""The published data sets of the FSDA toolbox: read from a folder, or downloaded once."""

import io
import os
from difflib import get_close_matches
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from fswidgets.base.errors import InputError
from fswidgets.base.words import listed

ADDRESS = (
    "https://raw.githubusercontent.com/UniprJRC/FSDA/"
    "59ac4446096ba249a4b3b74009b37394280d080a/toolbox/datasets/"
)
_TIMEOUT = (3, 30)  # seconds to connect, and between two blocks
_SIMULATED = (
    "The simulated sets always work: fs.datasets.simulate_trade, simulate_lines, "
    "simulate_clusters and simulate_products."
)


class Offline(InputError):
    """No server could be reached."""


class Published(NamedTuple):
    """Where a set lives, the names of the columns that are used, and the file's checksum."""

    path: str
    columns: str
    sha256: str


SETS = {
    "x": Published(
        "clustering/X.txt",
        "x y",
        "3b07b000922c8fe7e563dff87dcf157cc9e31ca46000e091afa11119d8c1ea69",
    ),
    "pinus": Published(
        "clustering/pinus.txt",
        "diameter height",
        "4c6c0e12a10a4125e547b9edf7b179cc83e914bd06fce9dc2460fe6d88ddf909",
    ),
    "facemasks": Published(
        "clustering/facemasks.txt",
        "weight units value",
        "c6e9bdb2e80135dd6daf36dfda46f17f96a6e9c4ab7f1b9e7384a4677e325c1a",
    ),
    "girdles": Published(
        "clustering/girdles.txt",
        "weight value",
        "4a1a50900201ec7040b866d192f7f610463587b8b02e1b86cbb75d186596f22d",
    ),
    "sprockets": Published(
        "clustering/sprockets.txt",
        "weight value",
        "a750c4d53325b11f6fd73e1fed72438e9969278b72cf8721f9744cac4c855c08",
    ),
    "tduniform": Published(
        "clustering/TDuniform.txt",
        "x y group",
        "7eeb7a147f0bef47d0e6d39807803d3884fcb4b33e03143715d62b3c097af22f",
    ),
    "tdtweedie": Published(
        "clustering/TDtweedie.txt",
        "x y group",
        "83661fd1eff2b83932f0b780d7c584a56117d59120a9b872bc1b08bde2bdd2c3",
    ),
    "fishery": Published(
        "regression/fishery.txt",
        "quantity value",
        "f8dca4629719cc120599fa6163e80bb6057081246f13fd568bac147e3f6216b2",
    ),
    "fishery2002": Published(
        "regression/Fishery2002.txt",
        "declarant quantity value date",
        "5c2f9ce03a167c867af80200dd913b767e631ce8a0f7534abd7c597c9388d22a",
    ),
    "fishery2003": Published(
        "regression/Fishery2003.txt",
        "declarant quantity value date",
        "e53583bc6be660c279a1f10a19d2f9019ca5198323d511c4f1d61f8b7549e628",
    ),
    "fishery2004": Published(
        "regression/Fishery2004.txt",
        "declarant quantity value date",
        "6d2e69356ccc402edcbefcd4b955465d746996fb58f1c051a51311b65f18185d",
    ),
    "inttrade": Published(
        "regression/inttrade.txt",
        "quantity value",
        "2e612a6d9c9c49f0cfd123f727c1e0296c7f3f57b8c529eccf5a2b777cf1eac6",
    ),
    "inttrade1": Published(
        "regression/inttrade1.txt",
        "quantity value",
        "4cc24a5488a2774181edf618e58d5225f870be865e08f8c472268bb9b7f8b908",
    ),
    "inttrade2": Published(
        "regression/inttrade2.txt",
        "quantity value",
        "2e23af0d54ad48edc036a7b8199a65b49bd1be951f86811526a3fb22a9a5a7b4",
    ),
    "inttrade3": Published(
        "regression/inttrade3.txt",
        "quantity value",
        "120dcab1a6d720e19a11c60d1440dc0c9b5e5ee0ff59a85f2ee1828caf381a3c",
    ),
    "tradeh": Published(
        "regression/tradeH.txt",
        "quantity value",
        "f5e2c2ac2da0137f9211d9395a5c2087a910db3a5fd80fb08d8bde66648daaee",
    ),
    "hawkins": Published(
        "regression/hawkins.txt",
        "x1 x2 x3 x4 x5 x6 x7 x8 y",
        "c809515b0a56ccf452425c6b35247ea168ef4577a13fbd707ace536687a37772",
    ),
    "stars": Published(
        "regression/stars.txt",
        "x y",
        "fcf08c0c6960a3a15d60a7d9e030be42343eaa5e6ebbbe20552fb08f30e5a91f",
    ),
    "forbes": Published(
        "regression/forbes.txt",
        "x y",
        "6959a30f35533d601dfedffb121cdc0fb04cb3fc616b21ac2da1fb508799fd77",
    ),
    "loyalty": Published(
        "regression/loyalty.txt",
        "x1 x2 x3 y",
        "7058e7d123f436e62d4c55b4fe38978661adbc54957a272c1b88a395491e8a50",
    ),
    "multiple_regression": Published(
        "regression/multiple_regression.txt",
        "x1 x2 x3 y",
        "4c89a5cca718d92c56e07a2d161a80c34ec88a48f3f0c6aa37f1dc4c61e66141",
    ),
    "swiss_heads": Published(
        "multivariate/head.txt",
        "x1 x2 x3 x4 x5 x6",
        "cc94809cec817f99bfe871073978a0694159add27c2d0d19345c4321ea81f6df",
    ),
    "swiss_banknotes": Published(
        "multivariate/swiss_banknotes.txt",
        "x1 x2 x3 x4 x5 x6",
        "62341b9f8c34b909bc470bfaca335b29e09c6b0a14e1124f11bbcb1fc81bb0ac",
    ),
    "sixty_eighty": Published(
        "multivariate/sixty_eighty.txt",
        "x1 x2",
        "ea4a9af3c5fbba2d89715701193a1d074c36b50ef67f710329af9aaaf4b655c4",
    ),
    "three_clust_2outl": Published(
        "multivariate/three_clust_2outl.txt",
        "x1 x2",
        "782983e3cb1a476721d1e2fcc0dfc32a1a6b2f230ef34ebd7e3bec82dc791b23",
    ),
    "clus2over": Published(
        "multivariate/clus2over.txt",
        "x1 x2 x3 x4 x5",
        "565b511b4514ccdad78bc7389aa10202e008fdb0f343b764e009f4f2ba085d5a",
    ),
}


def load(name: str) -> pd.DataFrame:
    """Load one of the published data sets of the FSDA toolbox.

    It is read from the folder in the environment variable FSWIDGETS_DATA. Without that, it is
    downloaded once from the FSDA toolbox's repository, checked by SHA-256, and kept in the user's
    cache folder. The data are © European Union and Università degli Studi di Parma (EUPL).

    These are the sets, with their columns in brackets:

    - Regression clustering: "x" (x, y), "pinus" (diameter, height), "facemasks" (weight, units,
      value), "girdles" and "sprockets" (weight, value), "tduniform" and "tdtweedie" (x, y, group).
    - Trade: "fishery", "inttrade", "inttrade1" to "inttrade3" and "tradeh" (quantity, value),
      "fishery2002" to "fishery2004" (declarant, quantity, value, date).
    - Regression: "forbes" and "stars" (x, y), "hawkins" (x1 to x8, y), "loyalty" and
      "multiple_regression" (x1 to x3, y).
    - Multivariate (x1, x2, …): "swiss_heads", "swiss_banknotes", "sixty_eighty",
      "three_clust_2outl" and "clus2over".

    Args:
        name: The name of the set, in upper or lower case.

    Returns:
        A DataFrame with those columns.

    Raises:
        InputError: If there is no such set, or it can be neither read nor downloaded.

    Examples:
        >>> fs.datasets.load("pinus").shape  # doctest: +SKIP
        (362, 2)
        >>> try:
        ...     fs.datasets.load("pines")
        ... except fs.InputError as error:
        ...     print(error)
        There is no published data set 'pines'. Did you mean 'pinus'?
    """
    key = str(name).casefold()
    if key not in SETS:
        near = get_close_matches(key, SETS, n=1)
        hint = f"Did you mean {near[0]!r}?" if near else f"The sets are {listed(SETS)}."
        raise InputError(f"There is no published data set {name!r}. {hint}")
    folder = os.environ.get("FSWIDGETS_DATA")
    return _parse(_in_folder(key, Path(folder)) if folder else _download(key), SETS[key])


def _in_folder(name: str, folder: Path) -> Path:
    path = folder.expanduser() / SETS[name].path
    if not path.is_file():
        raise InputError(
            f"The folder in FSWIDGETS_DATA ({folder}) has no {SETS[name].path}. Put the file "
            f"there, or unset FSWIDGETS_DATA to download it. {_SIMULATED}"
        )
    return path


def _cache() -> Path:
    import platformdirs

    return platformdirs.user_cache_path("fswidgets") / "published"


def _download(name: str) -> Path:
    import pooch

    wanted = SETS[name]
    store = pooch.create(_cache(), ADDRESS, registry={wanted.path: f"sha256:{wanted.sha256}"})
    kind = InputError
    try:
        return Path(store.fetch(wanted.path, downloader=pooch.HTTPDownloader(timeout=_TIMEOUT)))
    except PermissionError:
        cause = f"the cache folder {_cache()} cannot be written to"
    except OSError as error:  # the errors of requests are OSErrors too
        status = getattr(getattr(error, "response", None), "status_code", None)
        cause = f"the server answered with error {status}" if status else "it seems you are offline"
        # Only requests' errors have a response. Others, such as a full disk, are not the network's.
        if not hasattr(error, "response"):
            cause = f"{error.strerror or error} in the cache folder {_cache()}"
        elif not status:
            kind = Offline
    except ValueError:
        cause = "what arrived is not the published file (its SHA-256 differs)"
    raise kind(
        f"Cannot download the data set {name!r}: {cause}. Try again later, or set FSWIDGETS_DATA "
        f"to a folder that holds {wanted.path}. {_SIMULATED}"
    )


def _parse(path: Path, wanted: Published) -> pd.DataFrame:
    names = wanted.columns.split()
    try:
        table = pd.read_csv(
            io.BytesIO(path.read_bytes().replace(b",", b" ")),
            sep=r"\s+",
            comment="%",
            header=None,
            usecols=range(len(names)),
            dtype=str,
        ).set_axis(names, axis=1)
        if "date" in names:
            table["date"] = pd.to_datetime(table["date"], format="%d/%m/%Y").dt.as_unit("us")
        numeric = [name for name in names if name not in ("declarant", "date")]
        return table.astype({name: "int64" if name == "group" else float for name in numeric})
    except (OSError, ValueError) as error:
        raise InputError(f"{path} is not the published file: {error}") from error
