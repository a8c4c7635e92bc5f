"""Logs, metrics, upkeep and limits."""

from phr_auth import config

_development = config.environment() == "development"

PHR_ACCESS_LOG = (
    config.choice("PHR_ACCESS_LOG", ("on", "off"), "off" if _development else "on") == "on"
)
PHR_FAILED_AUTH_PER_MINUTE = config.number("PHR_FAILED_AUTH_PER_MINUTE", 600, least=1)
PHR_METRICS_TOKEN = config.secret("PHR_METRICS_TOKEN")
PHR_PURGE_SECONDS = config.number("PHR_PURGE_SECONDS", 60, least=1)
PHR_THREADS = config.number("PHR_THREADS", 4, least=1)

PHR_LOG_FORMAT = config.choice(
    "PHR_LOG_FORMAT", ("json", "text"), "text" if _development else "json"
)
if PHR_LOG_FORMAT == "text" and not _development:
    raise config.SetupError("PHR_LOG_FORMAT=text can log health data, so it is for development.")

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "filters": {"news": {"()": "phr_auth.ops.logs.OnlyNews"}},
    "formatters": {
        "json": {"()": "phr_auth.ops.logs.JsonFormatter"},
        "text": {"format": "%(asctime)s %(levelname)s %(name)s: %(message)s"},
    },
    "handlers": {
        "stderr": {
            "class": "logging.StreamHandler",
            "formatter": PHR_LOG_FORMAT,
            "filters": ["news"],
        }
    },
    "root": {"handlers": ["stderr"], "level": "WARNING"},
    "loggers": {
        "django": {"handlers": [], "level": "ERROR"},  # Below that it reports each 4xx.
        "phr_auth": {"level": "INFO" if PHR_LOG_FORMAT == "json" else "WARNING"},
    },
}
