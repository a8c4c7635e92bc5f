"""OAuth 2: where clients and tokens are stored, and where keys may be fetched from."""

import ipaddress

from phr_auth import config

PHR_INTERNAL_FETCH_NETWORKS = [
    ipaddress.ip_network(item, strict=False) for item in config.items("PHR_INTERNAL_FETCH_NETWORKS")
]
