from phr_auth.demo.sample_app import SampleApp
from phr_auth.demo.stage import Exhibit, Stage

APP = "summary@apps.example.org"


def exhibit(stage: Stage) -> Exhibit:
    site, secret = stage.new_site(), stage.secret(APP)
    site.set_app(SampleApp(stage.url, APP, secret))
    summary = {
        "id": APP,
        "name": "Health Summary",
        "description": "Shows your health problems, medicines and vaccinations on one page.",
        "author": "Example Apps",
        "start_url": f"{site.url}/start?record_id={{record_id}}&carenet_id={{carenet_id}}",
        "callback_url": f"{site.url}/callback",
        "frameable": True,
        "oauth1": {"key": APP, "secret": secret},
    }
    return Exhibit(
        apps=[summary],
        consents=[{"app": APP, "carenet": "Work/School"}],
        guide=[
            "An OAuth 1.0a app: as alice, open Health Summary, approve it, then revoke it.",
            "As bob, the same app shows only what Alice shares at work.",
        ],
    )
