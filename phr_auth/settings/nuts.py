"""The Nuts flow."""

from pathlib import Path

from phr_auth import config

_environment = config.environment()
_strict = config.choice(
    "PHR_NUTS_STRICT", ("true", "false"), "false" if _environment == "development" else "true"
)
PHR_NUTS_STRICT = _strict == "true" or _environment == "production"

PHR_NUTS_UZI_DIR = config.text("PHR_NUTS_UZI_DIR")
if PHR_NUTS_UZI_DIR and not Path(PHR_NUTS_UZI_DIR).is_dir():
    raise config.SetupError(f"PHR_NUTS_UZI_DIR {PHR_NUTS_UZI_DIR} is not a folder.")
