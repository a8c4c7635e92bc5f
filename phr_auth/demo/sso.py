from apps_registry.models import App
from phr_auth.demo import people
from phr_auth.demo.sample_hospital import DOCTOR, SampleHospital
from phr_auth.demo.stage import Exhibit, Stage
from phr_auth.sso import dossiers
from phr_auth.sso.models import Dossier
from records.access import Actor
from records.audit import Protocol
from records.models import Record

APP = "hospital@apps.example.org"
KEY = "sample-hospital"
ALICES_NUMBER = "H-1001"


def exhibit(stage: Stage) -> Exhibit:
    site, secret = stage.new_site(), stage.secret(APP)
    site.set_app(SampleHospital(stage.url, KEY, secret))
    hospital = {
        "id": APP,
        "name": "Sample Hospital",
        "description": "Lets the doctors who treat you open your record from their own system.",
        "sso": {
            "key": KEY,
            "secret": secret,
            "frame_ancestors": [site.url],
            "parameters": [*DOCTOR],
        },
    }
    return Exhibit(
        apps=[hospital],
        prepare=_link_alices_dossier,
        guide=[
            f"Single sign-on: {site.url}/ is a hospital's system that frames Alice's dossier.",
            "Afterwards, her history names the doctor who looked.",
        ],
    )


def _link_alices_dossier() -> None:
    if not Dossier.objects.filter(app=APP, clientid=ALICES_NUMBER).exists():
        dossier = Dossier(app=App.objects.get(pk=APP), clientid=ALICES_NUMBER)
        dossiers.link(Actor(Protocol.COMMAND), dossier, Record.objects.get(pk=people.RECORD))
