"""The dossier's own cookies. The portal's session cookie stays `SameSite=Lax`, and is not used.

Each is set twice: a frame on another site keeps only a partitioned cookie, which must be `Secure`,
and a window also has to work on a development server without TLS.
"""

from django.conf import settings
from django.http import HttpRequest, HttpResponse

VISIT = "phr_dossier"
BROWSER = "phr_dossier_browser"  # Opens nothing; it tells that two visits share a computer.


def read(request: HttpRequest, name: str) -> list[str]:
    return [request.COOKIES[key] for key in (name, f"{name}_framed") if request.COOKIES.get(key)]


def write(response: HttpResponse, name: str, value: str, path: str) -> None:
    secure = settings.PHR_BASE_URL.startswith("https:")
    response.set_cookie(name, value, path=path, httponly=True, secure=secure, samesite="Lax")
    response.set_cookie(f"{name}_framed", value, path=path, httponly=True, secure=True)
    # Python's cookie class knows `Partitioned` only from 3.14 on.
    response.cookies[f"{name}_framed"]["samesite"] = "None; Partitioned"
