from apps_registry.models import App, OAuth1Credential
from apps_registry.registry_file.nodes import Node
from apps_registry.registry_file.run import Readers, Run, read

FIELDS: Readers = {
    "key": Node.text,
    "role": lambda node: node.choice(OAuth1Credential.Role.values),
    "profile": lambda node: node.choice(OAuth1Credential.Profile.values),
    "body_signing": lambda node: node.choice(OAuth1Credential.BodySigning.values),
}


def apply(run: Run, app: App, block: Node) -> None:
    block.only("secret", *FIELDS)
    stored = OAuth1Credential.objects.filter(app=app).first()
    credential = stored or OAuth1Credential(app=app, key=app.pk)
    values = read(block, FIELDS)
    label = f"OAuth 1 secret of {values.get('key', credential.key)}"
    if secret := run.secret(block["secret"], label, has_one=bool(stored)):
        values["secret"] = secret
    run.save(block, credential, values)
