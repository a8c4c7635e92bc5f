import django.contrib.postgres.fields
import django.core.validators
import django.db.models.deletion
import django.utils.timezone
import oauth2_provider.generators
from django.conf import settings
from django.db import migrations, models

import apps_registry.addresses
import apps_registry.models.listings
import apps_registry.models.smart
import apps_registry.scopes
import apps_registry.vault


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("records", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="App",
            fields=[
                (
                    "id",
                    models.CharField(
                        help_text="Shaped like an e-mail address, such as problems@apps.example.org. It is final.",
                        max_length=254,
                        primary_key=True,
                        serialize=False,
                        validators=[
                            django.core.validators.RegexValidator(
                                "^[A-Za-z0-9][A-Za-z0-9@._+:-]*\\Z",
                                "An app's id has letters, digits and @ . _ + : - only, such as problems@apps.example.org.",
                            )
                        ],
                    ),
                ),
                ("name", models.CharField(max_length=100)),
                ("description", models.TextField(blank=True, max_length=2000)),
                (
                    "enabled",
                    models.BooleanField(
                        default=True,
                        help_text="Untick to refuse the app at once, with all its tokens.",
                    ),
                ),
                (
                    "start_url",
                    models.CharField(
                        blank=True,
                        help_text="Where the portal opens the app. May hold {record_id}, {indivo_record_id}, {carenet_id} and {document_id}.",
                        max_length=2000,
                        validators=[apps_registry.addresses.validate_start_url],
                        verbose_name="start URL",
                    ),
                ),
                (
                    "callback_url",
                    models.CharField(
                        blank=True,
                        help_text="The only address that a patient is sent back to after OAuth 1 consent.",
                        max_length=2000,
                        validators=[apps_registry.addresses.validate_callback],
                        verbose_name="callback URL",
                    ),
                ),
                ("has_ui", models.BooleanField(default=True, verbose_name="has a user interface")),
                (
                    "frameable",
                    models.BooleanField(
                        default=False, help_text="Runs in a frame inside the portal."
                    ),
                ),
                (
                    "autonomous",
                    models.BooleanField(
                        default=False,
                        help_text="Uses a record while the patient is away, until she revokes it.",
                    ),
                ),
                (
                    "autonomous_reason",
                    models.TextField(
                        blank=True,
                        help_text="Why it needs that. Patients read this.",
                        max_length=2000,
                    ),
                ),
                (
                    "data_types",
                    django.contrib.postgres.fields.ArrayField(
                        base_field=models.CharField(max_length=500),
                        blank=True,
                        help_text="The only document types that it asks for, comma-separated. Empty is all.",
                        null=True,
                        size=None,
                    ),
                ),
                (
                    "all_records",
                    models.BooleanField(
                        default=False,
                        help_text="As a SMART backend service it reaches each record until its owner objects.",
                        verbose_name="pre-authorised for every record",
                    ),
                ),
                ("author", models.CharField(blank=True, max_length=200, verbose_name="made by")),
                ("version", models.CharField(blank=True, max_length=50)),
                ("logo", models.BinaryField(blank=True, default=b"")),
                (
                    "privacy_url",
                    models.CharField(
                        blank=True,
                        max_length=2000,
                        validators=[apps_registry.addresses.validate_link],
                        verbose_name="privacy statement",
                    ),
                ),
                (
                    "terms_url",
                    models.CharField(
                        blank=True,
                        max_length=2000,
                        validators=[apps_registry.addresses.validate_link],
                        verbose_name="terms of use",
                    ),
                ),
                ("support_contact", models.CharField(blank=True, max_length=300)),
                (
                    "created_at",
                    models.DateTimeField(default=django.utils.timezone.now, editable=False),
                ),
            ],
            options={
                "ordering": ["name"],
            },
        ),
        migrations.CreateModel(
            name="SpentValue",
            fields=[
                ("digest", models.UUIDField(primary_key=True, serialize=False)),
                ("expires_at", models.DateTimeField(db_index=True)),
            ],
        ),
        migrations.CreateModel(
            name="Vendor",
            fields=[
                (
                    "id",
                    models.CharField(
                        help_text="As its certificates carry it, such as 00000001. It is final.",
                        max_length=64,
                        primary_key=True,
                        serialize=False,
                        validators=[
                            django.core.validators.RegexValidator(
                                "^[A-Za-z0-9][A-Za-z0-9._-]*\\Z",
                                "A vendor's id has letters, digits and . _ - only, such as 00000001, with no urn:oid: prefix.",
                            )
                        ],
                    ),
                ),
                ("name", models.CharField(max_length=100)),
                (
                    "local",
                    models.BooleanField(
                        default=False,
                        help_text="This server makes the vendor's CA and acts for its organisations.",
                        verbose_name="runs on this server",
                    ),
                ),
                (
                    "enabled",
                    models.BooleanField(
                        default=True,
                        help_text="Untick to refuse its organisations at once, with all their tokens.",
                    ),
                ),
                (
                    "trust_confirmations",
                    models.BooleanField(
                        default=False,
                        help_text="Take the vendor's word for who accepted a contract, without a UZI card. A vendor on this server is always trusted.",
                        verbose_name="trust its confirmation page",
                    ),
                ),
            ],
            options={
                "verbose_name": "Nuts vendor",
                "ordering": ["name"],
            },
        ),
        migrations.CreateModel(
            name="IndivoManifest",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "icon",
                    models.CharField(
                        blank=True,
                        max_length=2000,
                        validators=[apps_registry.addresses.validate_link],
                    ),
                ),
                ("requires", models.JSONField(blank=True, default=dict)),
                ("indivo_version", models.CharField(blank=True, max_length=50)),
                ("smart_version", models.CharField(blank=True, max_length=50)),
                (
                    "app",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="indivo_manifest",
                        to="apps_registry.app",
                    ),
                ),
            ],
            options={
                "verbose_name": "Indivo manifest",
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="Listing",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "company_url",
                    models.CharField(
                        blank=True,
                        max_length=2000,
                        validators=[apps_registry.addresses.validate_link],
                        verbose_name="company's website",
                    ),
                ),
                (
                    "site_name",
                    models.CharField(
                        blank=True, max_length=100, verbose_name="name of the app's website"
                    ),
                ),
                (
                    "site_url",
                    models.CharField(
                        blank=True,
                        max_length=2000,
                        validators=[apps_registry.addresses.validate_link],
                        verbose_name="app's website",
                    ),
                ),
                (
                    "details",
                    models.TextField(
                        blank=True,
                        max_length=5000,
                        validators=[apps_registry.models.listings.MaxWords(300)],
                    ),
                ),
                ("screenshots", models.JSONField(blank=True, default=list, editable=False)),
                (
                    "app",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="listing",
                        to="apps_registry.app",
                    ),
                ),
            ],
            options={
                "verbose_name": "directory profile",
            },
        ),
        migrations.CreateModel(
            name="OAuth1Credential",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("key", models.CharField(max_length=254, unique=True, verbose_name="consumer key")),
                ("secret", apps_registry.vault.EncryptedTextField(editable=False)),
                (
                    "previous_secret",
                    apps_registry.vault.EncryptedTextField(blank=True, editable=False),
                ),
                (
                    "previous_until",
                    models.DateTimeField(
                        editable=False, null=True, verbose_name="previous secret works until"
                    ),
                ),
                (
                    "role",
                    models.CharField(
                        choices=[
                            ("user", "User app: needs a patient's consent"),
                            ("admin", "Admin app: manages accounts and records"),
                            ("chrome", "Chrome app: an admin app that also signs people in"),
                        ],
                        default="user",
                        max_length=8,
                    ),
                ),
                (
                    "profile",
                    models.CharField(
                        choices=[
                            ("indivo", "Indivo (OAuth 1.0a)"),
                            ("dossia", "Dossia (OAuth 1.0, without a verifier)"),
                        ],
                        default="indivo",
                        help_text="Dossia's profile is open to session fixation: somebody who gets a patient to approve their link can take the token. Choose it only for an app that cannot change.",
                        max_length=8,
                    ),
                ),
                (
                    "body_signing",
                    models.CharField(
                        choices=[
                            ("strict", "Strict: body hash and content type"),
                            ("hash", "Hash: body hash only"),
                            ("lenient", "Lenient: a raw body may go unsigned"),
                        ],
                        default="strict",
                        max_length=8,
                    ),
                ),
                (
                    "app",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="oauth1",
                        to="apps_registry.app",
                    ),
                ),
            ],
            options={
                "verbose_name": "OAuth 1 credential",
            },
        ),
        migrations.CreateModel(
            name="SigningKey",
            fields=[
                ("kid", models.CharField(max_length=64, primary_key=True, serialize=False)),
                (
                    "purpose",
                    models.CharField(
                        choices=[("id_token", "Id Token"), ("nuts", "Nuts")], max_length=16
                    ),
                ),
                ("private_pem", apps_registry.vault.EncryptedTextField()),
                ("public_pem", models.TextField()),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("published_until", models.DateTimeField(null=True)),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(
                        condition=models.Q(("published_until", None)),
                        fields=("purpose",),
                        name="one_current_key",
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="SmartClient",
            fields=[
                ("id", models.BigAutoField(primary_key=True, serialize=False)),
                (
                    "post_logout_redirect_uris",
                    models.TextField(
                        blank=True,
                        default="",
                        help_text="Allowed Post Logout URIs list, space separated",
                        verbose_name="post logout redirect URIs",
                    ),
                ),
                ("name", models.CharField(blank=True, max_length=255, verbose_name="name")),
                (
                    "skip_authorization",
                    models.BooleanField(default=False, verbose_name="skip authorization"),
                ),
                ("created", models.DateTimeField(auto_now_add=True, verbose_name="created")),
                ("updated", models.DateTimeField(auto_now=True, verbose_name="updated")),
                (
                    "algorithm",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("", "No OIDC support"),
                            ("RS256", "RSA with SHA-2 256"),
                            ("HS256", "HMAC with SHA-2 256"),
                        ],
                        default="",
                        max_length=5,
                        verbose_name="algorithm",
                    ),
                ),
                (
                    "allowed_origins",
                    models.TextField(
                        blank=True,
                        default="",
                        help_text="Allowed origins list to enable CORS, space separated",
                        verbose_name="allowed origins",
                    ),
                ),
                (
                    "registration_source",
                    models.CharField(
                        choices=[
                            ("manual", "Manual"),
                            ("dcr", "Dynamic Client Registration"),
                            ("cimd", "Client ID Metadata Document"),
                        ],
                        default="manual",
                        help_text="How this application was registered (manual, DCR per RFC 7591, or CIMD)",
                        max_length=32,
                        verbose_name="registration source",
                    ),
                ),
                (
                    "cimd_expires_at",
                    models.DateTimeField(
                        blank=True,
                        default=None,
                        help_text="When the cached Client ID Metadata Document should be re-fetched",
                        null=True,
                        verbose_name="CIMD expires at",
                    ),
                ),
                (
                    "client_id",
                    models.CharField(
                        default=oauth2_provider.generators.generate_client_id,
                        max_length=255,
                        unique=True,
                        validators=[
                            django.core.validators.RegexValidator(
                                "^[!-~]+\\Z", "A client id is ASCII text without spaces."
                            )
                        ],
                        verbose_name="client id",
                    ),
                ),
                (
                    "client_type",
                    models.CharField(
                        choices=[("confidential", "Confidential"), ("public", "Public")],
                        default="confidential",
                        help_text="A public client runs in a browser or on a phone, and has no key or secret.",
                        max_length=32,
                    ),
                ),
                (
                    "scopes",
                    models.TextField(
                        blank=True,
                        help_text="The most that it can be granted, with spaces between, such as system/*.rs.",
                        max_length=8192,
                        validators=[apps_registry.scopes.validate],
                    ),
                ),
                (
                    "issuer",
                    models.CharField(
                        blank=True,
                        help_text="For a service that signs with a URL as iss, not with its client id.",
                        max_length=1000,
                        verbose_name="issuer URL",
                    ),
                ),
                (
                    "public_key",
                    models.TextField(
                        blank=True,
                        help_text="As PEM.",
                        max_length=20000,
                        validators=[apps_registry.models.smart.validate_public_key],
                    ),
                ),
                (
                    "jwks",
                    models.JSONField(
                        blank=True,
                        null=True,
                        validators=[apps_registry.models.smart.validate_jwks],
                        verbose_name="JWK Set",
                    ),
                ),
                (
                    "jwks_url",
                    models.CharField(
                        blank=True,
                        max_length=2000,
                        validators=[apps_registry.addresses.validate_link],
                        verbose_name="JWK Set URL",
                    ),
                ),
                (
                    "redirect_uris",
                    models.TextField(
                        blank=True,
                        help_text="For an app that patients launch. One on each line; they must match exactly.",
                        max_length=20000,
                        validators=[apps_registry.models.smart.validate_redirect_uris],
                        verbose_name="redirect URIs",
                    ),
                ),
                (
                    "introspect",
                    models.BooleanField(
                        default=False,
                        help_text="For a FHIR server that accepts our tokens.",
                        verbose_name="may introspect",
                    ),
                ),
                ("client_secret", models.CharField(blank=True, editable=False, max_length=64)),
                (
                    "app",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="smart",
                        to="apps_registry.app",
                    ),
                ),
                (
                    "user",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="%(app_label)s_%(class)s",
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="user",
                    ),
                ),
            ],
            options={
                "verbose_name": "SMART client",
            },
        ),
        migrations.CreateModel(
            name="SsoKey",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("key", models.CharField(max_length=254, unique=True, verbose_name="consumer key")),
                ("secret", apps_registry.vault.EncryptedTextField(editable=False)),
                (
                    "frame_ancestors",
                    django.contrib.postgres.fields.ArrayField(
                        base_field=models.CharField(
                            max_length=255, validators=[apps_registry.addresses.validate_origin]
                        ),
                        blank=True,
                        default=list,
                        help_text="The sites that may show a dossier in a frame, comma-separated.",
                        size=None,
                    ),
                ),
                (
                    "parameters",
                    django.contrib.postgres.fields.ArrayField(
                        base_field=models.CharField(max_length=100),
                        blank=True,
                        default=list,
                        help_text="Pins the names that each URL carries, so that nobody can relabel one.",
                        size=None,
                    ),
                ),
                (
                    "seconds_back",
                    models.PositiveIntegerField(
                        default=300, verbose_name="oldest timestamp, in seconds"
                    ),
                ),
                (
                    "seconds_ahead",
                    models.PositiveIntegerField(
                        default=60, verbose_name="furthest ahead, in seconds"
                    ),
                ),
                (
                    "created_at",
                    models.DateTimeField(default=django.utils.timezone.now, editable=False),
                ),
                ("revoked_at", models.DateTimeField(editable=False, null=True)),
                (
                    "app",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="sso_keys",
                        to="apps_registry.app",
                    ),
                ),
            ],
            options={
                "verbose_name": "sign-on key",
            },
        ),
        migrations.CreateModel(
            name="VendorCA",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("certificate", models.TextField()),
                (
                    "fingerprint",
                    models.CharField(
                        max_length=64, unique=True, verbose_name="SHA-256 fingerprint"
                    ),
                ),
                ("private_key", apps_registry.vault.EncryptedTextField(blank=True, editable=False)),
                ("not_after", models.DateTimeField(verbose_name="valid until")),
                ("trusted", models.BooleanField(default=True)),
                (
                    "issues_from",
                    models.DateTimeField(
                        blank=True, null=True, verbose_name="issues certificates from"
                    ),
                ),
                (
                    "created_at",
                    models.DateTimeField(default=django.utils.timezone.now, editable=False),
                ),
                (
                    "vendor",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="cas",
                        to="apps_registry.vendor",
                    ),
                ),
            ],
            options={
                "verbose_name": "CA",
                "ordering": ["-id"],
            },
        ),
        migrations.CreateModel(
            name="Consent",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "types",
                    django.contrib.postgres.fields.ArrayField(
                        base_field=models.CharField(max_length=500),
                        blank=True,
                        null=True,
                        size=None,
                    ),
                ),
                (
                    "writes",
                    models.BooleanField(default=True, verbose_name="may add and change documents"),
                ),
                (
                    "agreement",
                    models.CharField(
                        blank=True, max_length=64, verbose_name="version of the share agreement"
                    ),
                ),
                ("granted_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("expires_at", models.DateTimeField(blank=True, null=True)),
                ("narrowed_at", models.DateTimeField(blank=True, null=True)),
                ("revoked_at", models.DateTimeField(blank=True, null=True)),
                (
                    "app",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="consents",
                        to="apps_registry.app",
                    ),
                ),
                (
                    "carenet",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="consents",
                        to="records.carenet",
                    ),
                ),
                (
                    "granted_by",
                    models.ForeignKey(
                        blank=True,
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "record",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="consents",
                        to="records.record",
                    ),
                ),
            ],
            options={
                "indexes": [models.Index(fields=["app", "record"], name="consent_by_app")],
                "constraints": [
                    models.UniqueConstraint(
                        condition=models.Q(("carenet", None), ("revoked_at", None)),
                        fields=("app", "record"),
                        name="one_whole_consent",
                    ),
                    models.UniqueConstraint(
                        condition=models.Q(("revoked_at", None)),
                        fields=("app", "carenet"),
                        name="one_carenet_consent",
                    ),
                ],
            },
        ),
        migrations.CreateModel(
            name="Organisation",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "identifier",
                    models.CharField(
                        help_text="Such as urn:oid:2.16.840.1.113883.2.4.6.1:00000001, which holds an AGB code.",
                        max_length=254,
                        unique=True,
                        validators=[
                            django.core.validators.RegexValidator(
                                "^urn:oid:[0-9.]+:\\S(?:.*\\S)?\\Z",
                                "An identifier has the form urn:oid:<OID>:<value>, such as urn:oid:2.16.840.1.113883.2.4.6.1:00000001.",
                            )
                        ],
                    ),
                ),
                (
                    "city",
                    models.CharField(
                        blank=True,
                        help_text="Needed only to accept contracts that name a city.",
                        max_length=100,
                    ),
                ),
                (
                    "endpoint_id",
                    models.CharField(
                        blank=True,
                        help_text="Makes it a custodian. Bearer tokens name this as their audience. With a vendor on this server, it then answers for this server's records.",
                        max_length=254,
                        verbose_name="OAuth endpoint id",
                    ),
                ),
                (
                    "endpoint_url",
                    models.CharField(
                        blank=True,
                        help_text="Where actors swap their bearer token. May stay empty when that is this server.",
                        max_length=2000,
                        validators=[apps_registry.addresses.validate_link],
                        verbose_name="OAuth endpoint URL",
                    ),
                ),
                ("api_key_digest", models.CharField(blank=True, editable=False, max_length=64)),
                (
                    "app",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="nuts",
                        to="apps_registry.app",
                    ),
                ),
                (
                    "vendor",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="organisations",
                        to="apps_registry.vendor",
                    ),
                ),
            ],
            options={
                "verbose_name": "Nuts organisation",
                "constraints": [
                    models.UniqueConstraint(
                        condition=models.Q(("api_key_digest", ""), _negated=True),
                        fields=("api_key_digest",),
                        name="api_key_names_one_organisation",
                        violation_error_message="Another organisation has this API key.",
                    )
                ],
            },
        ),
    ]
