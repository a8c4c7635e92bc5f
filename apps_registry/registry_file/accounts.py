from django.contrib.auth.hashers import check_password, make_password

from apps_registry.registry_file.nodes import Node
from apps_registry.registry_file.run import Run
from records.models import Account

MIN_PASSWORD = 8
KEYS = {"email": "id", "full_name": "name"}


def apply(run: Run, entry: Node) -> None:
    entry.only("id", "username", "name", "password", "admin")
    email = entry["id"].text().strip().lower()
    account = Account.objects.filter(email=email).first() or Account(email=email)
    values: dict[str, object] = {"full_name": entry["name"].text()}
    if entry["username"]:
        values["username"] = entry["username"].text().strip().lower() or None
    if entry["admin"]:
        values["is_staff"] = values["is_superuser"] = entry["admin"].flag()
    password = run.secret(
        entry["password"], f"Password of {email}", has_one=bool(account.pk), least=MIN_PASSWORD
    )
    if password and not check_password(password, account.password):
        values["password"] = make_password(password)
        if account.pk:
            account.sessions.all().delete()
    run.save(entry, account, values, keys=KEYS)


def find(reference: Node) -> Account:
    account = Account.objects.filter(email=reference.text().strip().lower()).first()
    if not account:
        raise reference.error(f"No account has the id {reference.text()}, in the file or stored.")
    return account
