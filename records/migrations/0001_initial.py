import uuid

import django.contrib.postgres.fields
import django.contrib.postgres.indexes
import django.db.models.deletion
import django.db.models.functions.datetime
import django.db.models.functions.text
import django.utils.timezone
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("auth", "0012_alter_user_first_name_max_length"),
    ]

    operations = [
        migrations.CreateModel(
            name="Tally",
            fields=[
                ("digest", models.CharField(max_length=64, primary_key=True, serialize=False)),
                ("count", models.PositiveIntegerField()),
                ("expires_at", models.DateTimeField(db_index=True)),
            ],
        ),
        migrations.CreateModel(
            name="Account",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("password", models.CharField(max_length=128, verbose_name="password")),
                (
                    "last_login",
                    models.DateTimeField(blank=True, null=True, verbose_name="last login"),
                ),
                (
                    "is_superuser",
                    models.BooleanField(
                        default=False,
                        help_text="Designates that this user has all permissions without explicitly assigning them.",
                        verbose_name="superuser status",
                    ),
                ),
                (
                    "email",
                    models.EmailField(
                        max_length=254, unique=True, verbose_name="account id (e-mail address)"
                    ),
                ),
                ("username", models.CharField(blank=True, max_length=254, null=True, unique=True)),
                ("full_name", models.CharField(blank=True, max_length=200)),
                (
                    "contact_email",
                    models.EmailField(
                        blank=True, help_text="If mail should not go to the id.", max_length=254
                    ),
                ),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("uninitialized", "Not yet activated"),
                            ("active", "Active"),
                            ("disabled", "Disabled"),
                            ("retired", "Retired"),
                        ],
                        default="active",
                        max_length=16,
                    ),
                ),
                (
                    "state_changed_at",
                    models.DateTimeField(default=django.utils.timezone.now, editable=False),
                ),
                ("is_staff", models.BooleanField(default=False, verbose_name="may use the admin")),
                ("login_count", models.PositiveIntegerField(default=0, editable=False)),
                ("failed_login_count", models.PositiveIntegerField(default=0, editable=False)),
                (
                    "created_at",
                    models.DateTimeField(default=django.utils.timezone.now, editable=False),
                ),
                (
                    "groups",
                    models.ManyToManyField(
                        blank=True,
                        help_text="The groups this user belongs to. A user will get all permissions granted to each of their groups.",
                        related_name="user_set",
                        related_query_name="user",
                        to="auth.group",
                        verbose_name="groups",
                    ),
                ),
                (
                    "user_permissions",
                    models.ManyToManyField(
                        blank=True,
                        help_text="Specific permissions for this user.",
                        related_name="user_set",
                        related_query_name="user",
                        to="auth.permission",
                        verbose_name="user permissions",
                    ),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="AuditEvent",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("at", models.DateTimeField(db_default=django.db.models.functions.datetime.Now())),
                (
                    "protocol",
                    models.CharField(
                        choices=[
                            ("portal", "Portal"),
                            ("admin", "Admin"),
                            ("command", "Command"),
                            ("indivo", "OAuth 1.0a"),
                            ("dossia", "Dossia"),
                            ("smart", "SMART"),
                            ("sso", "HMAC sign-on"),
                            ("nuts", "Nuts"),
                        ],
                        max_length=16,
                    ),
                ),
                (
                    "action",
                    models.CharField(
                        choices=[
                            ("read", "Read"),
                            ("list", "List"),
                            ("export", "Export"),
                            ("create", "Create"),
                            ("update", "Update"),
                            ("delete", "Delete"),
                            ("import", "Import"),
                            ("open", "Open record"),
                            ("create_record", "Create Record"),
                            ("change_owner", "Change Owner"),
                            ("share", "Share"),
                            ("unshare", "Unshare"),
                            ("change_carenet", "Change Carenet"),
                            ("grant", "Grant consent"),
                            ("narrow", "Narrow consent"),
                            ("revoke", "Revoke consent"),
                            ("decline", "Decline consent"),
                            ("authenticate", "Authenticate"),
                            ("issue_token", "Issue Token"),
                            ("revoke_token", "Revoke Token"),
                            ("sign_in", "Sign In"),
                            ("change_account", "Change Account"),
                            ("change_registry", "Change Registry"),
                        ],
                        max_length=24,
                    ),
                ),
                ("allowed", models.BooleanField(db_default=True)),
                ("app", models.TextField(blank=True, db_default="")),
                ("app_name", models.TextField(blank=True, db_default="")),
                (
                    "principal",
                    models.TextField(
                        blank=True, db_default="", verbose_name="account or professional"
                    ),
                ),
                ("person", models.TextField(blank=True, db_default="", verbose_name="their name")),
                ("address", models.TextField(blank=True, db_default="")),
                (
                    "operation",
                    models.TextField(blank=True, db_default="", verbose_name="name of the call"),
                ),
                ("record_id", models.UUIDField(blank=True, null=True)),
                ("carenet_id", models.UUIDField(blank=True, null=True)),
                (
                    "documents",
                    django.contrib.postgres.fields.ArrayField(
                        base_field=models.UUIDField(), blank=True, db_default=[], size=None
                    ),
                ),
                (
                    "types",
                    django.contrib.postgres.fields.ArrayField(
                        base_field=models.TextField(), blank=True, db_default=[], size=None
                    ),
                ),
                ("detail", models.JSONField(blank=True, null=True)),
                ("reason", models.TextField(blank=True, db_default="")),
                ("reference", models.CharField(blank=True, db_default="", max_length=16)),
            ],
            options={
                "default_permissions": ["view"],
                "indexes": [
                    models.Index(
                        condition=models.Q(("record_id__isnull", False)),
                        fields=["record_id", "-at", "-id"],
                        name="event_by_record",
                    ),
                    models.Index(
                        condition=models.Q(("record_id__isnull", False)),
                        fields=["record_id", "app", "-at", "-id"],
                        name="event_by_record_and_app",
                    ),
                    models.Index(
                        condition=models.Q(
                            ("record_id__isnull", False),
                            models.Q(
                                ("action__in", ["read", "list", "authenticate", "issue_token"]),
                                _negated=True,
                            ),
                        ),
                        fields=["record_id", "-at", "-id"],
                        name="change_by_record",
                    ),
                    models.Index(
                        condition=models.Q(("allowed", False), ("record_id__isnull", False)),
                        fields=["record_id", "-at", "-id"],
                        name="refusal_by_record",
                    ),
                    models.Index(
                        condition=models.Q(("allowed", False)),
                        fields=["reference"],
                        name="refusal_by_reference",
                    ),
                    models.Index(
                        condition=models.Q(("allowed", False)),
                        fields=["app", "-id"],
                        name="refusal_by_app",
                    ),
                ],
            },
        ),
        migrations.CreateModel(
            name="Record",
            fields=[
                (
                    "id",
                    models.UUIDField(
                        default=uuid.uuid4, editable=False, primary_key=True, serialize=False
                    ),
                ),
                ("label", models.CharField(max_length=200)),
                (
                    "fhir_id",
                    models.CharField(
                        editable=False, max_length=64, unique=True, verbose_name="FHIR Patient id"
                    ),
                ),
                (
                    "created_at",
                    models.DateTimeField(default=django.utils.timezone.now, editable=False),
                ),
                ("created_by", models.CharField(blank=True, editable=False, max_length=254)),
                (
                    "owner",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="owned_records",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="FullShare",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("role_label", models.CharField(blank=True, max_length=50)),
                (
                    "created_at",
                    models.DateTimeField(default=django.utils.timezone.now, editable=False),
                ),
                (
                    "account",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="shares",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "record",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="shares",
                        to="records.record",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Document",
            fields=[
                (
                    "id",
                    models.UUIDField(
                        default=uuid.uuid4, editable=False, primary_key=True, serialize=False
                    ),
                ),
                ("type", models.CharField(blank=True, max_length=500)),
                (
                    "status",
                    models.CharField(
                        choices=[("active", "Active"), ("void", "Void"), ("archived", "Archived")],
                        default="active",
                        max_length=16,
                    ),
                ),
                ("label", models.CharField(blank=True, max_length=100)),
                ("never_share", models.BooleanField(default=False)),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("updated_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("fhir_id", models.CharField(blank=True, max_length=64)),
                (
                    "categories",
                    django.contrib.postgres.fields.ArrayField(
                        base_field=models.TextField(), default=list, size=None
                    ),
                ),
                (
                    "codes",
                    django.contrib.postgres.fields.ArrayField(
                        base_field=models.TextField(), default=list, size=None
                    ),
                ),
                (
                    "identifiers",
                    django.contrib.postgres.fields.ArrayField(
                        base_field=models.TextField(), default=list, size=None
                    ),
                ),
                (
                    "dated",
                    models.DateField(
                        blank=True, null=True, verbose_name="day on which it happened"
                    ),
                ),
                (
                    "record",
                    models.ForeignKey(
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="documents",
                        to="records.record",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Carenet",
            fields=[
                (
                    "id",
                    models.UUIDField(
                        default=uuid.uuid4, editable=False, primary_key=True, serialize=False
                    ),
                ),
                ("name", models.CharField(max_length=40)),
                (
                    "record",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="carenets",
                        to="records.record",
                    ),
                ),
            ],
            options={
                "ordering": ["name"],
            },
        ),
        migrations.CreateModel(
            name="RecordIdentifier",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("system", models.CharField(max_length=255)),
                ("value", models.CharField(max_length=255)),
                (
                    "record",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="identifiers",
                        to="records.record",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Session",
            fields=[
                ("digest", models.CharField(max_length=64, primary_key=True, serialize=False)),
                ("data", models.TextField(blank=True)),
                ("expires_at", models.DateTimeField(db_index=True)),
                (
                    "account",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="sessions",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="StatusChange",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "status",
                    models.CharField(
                        choices=[("active", "Active"), ("void", "Void"), ("archived", "Archived")],
                        max_length=16,
                    ),
                ),
                ("reason", models.TextField()),
                ("at", models.DateTimeField(default=django.utils.timezone.now)),
                (
                    "by",
                    models.CharField(blank=True, max_length=254, verbose_name="account or app id"),
                ),
                (
                    "document",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="status_changes",
                        to="records.document",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Version",
            fields=[
                (
                    "id",
                    models.UUIDField(
                        default=uuid.uuid4, editable=False, primary_key=True, serialize=False
                    ),
                ),
                ("number", models.PositiveIntegerField(default=1)),
                ("type", models.CharField(blank=True, max_length=500)),
                ("content", models.BinaryField()),
                ("content_type", models.CharField(max_length=255)),
                ("size", models.PositiveIntegerField()),
                ("digest", models.CharField(max_length=64, verbose_name="SHA-256")),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now)),
                (
                    "creator",
                    models.CharField(blank=True, max_length=254, verbose_name="account or app id"),
                ),
                ("creator_name", models.CharField(blank=True, max_length=200)),
                ("creator_is_app", models.BooleanField(default=False)),
                (
                    "document",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="versions",
                        to="records.document",
                    ),
                ),
            ],
        ),
        migrations.AddField(
            model_name="document",
            name="latest",
            field=models.ForeignKey(
                db_index=False,
                on_delete=django.db.models.deletion.DO_NOTHING,
                related_name="+",
                to="records.version",
            ),
        ),
        migrations.CreateModel(
            name="CarenetMember",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "created_at",
                    models.DateTimeField(default=django.utils.timezone.now, editable=False),
                ),
                (
                    "account",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="memberships",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "carenet",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="members",
                        to="records.carenet",
                    ),
                ),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(fields=("carenet", "account"), name="member_once")
                ],
            },
        ),
        migrations.CreateModel(
            name="CarenetType",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("type", models.CharField(max_length=500)),
                (
                    "carenet",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="types",
                        to="records.carenet",
                    ),
                ),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(fields=("carenet", "type"), name="shared_type_once")
                ],
            },
        ),
        migrations.CreateModel(
            name="Placement",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("shared", models.BooleanField()),
                (
                    "carenet",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="placements",
                        to="records.carenet",
                    ),
                ),
                (
                    "document",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="placements",
                        to="records.document",
                    ),
                ),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(fields=("carenet", "document"), name="placed_once")
                ],
            },
        ),
        migrations.AddIndex(
            model_name="record",
            index=models.Index(fields=["label", "id"], name="record_by_label"),
        ),
        migrations.AddConstraint(
            model_name="fullshare",
            constraint=models.UniqueConstraint(fields=("record", "account"), name="one_share_each"),
        ),
        migrations.AddConstraint(
            model_name="carenet",
            constraint=models.UniqueConstraint(
                models.F("record"),
                django.db.models.functions.text.Lower("name"),
                name="carenet_name_once",
            ),
        ),
        migrations.AddConstraint(
            model_name="recordidentifier",
            constraint=models.UniqueConstraint(
                fields=("value", "system"), name="identifier_names_one_record"
            ),
        ),
        migrations.AddConstraint(
            model_name="version",
            constraint=models.UniqueConstraint(fields=("document", "number"), name="version_once"),
        ),
        migrations.AddIndex(
            model_name="document",
            index=models.Index(fields=["record", "type", "fhir_id"], name="document_by_record"),
        ),
        migrations.AddIndex(
            model_name="document",
            index=django.contrib.postgres.indexes.GinIndex(
                fields=["identifiers"], name="document_by_identifier"
            ),
        ),
        migrations.AddConstraint(
            model_name="document",
            constraint=models.UniqueConstraint(
                condition=models.Q(("fhir_id", ""), _negated=True),
                fields=("type", "fhir_id"),
                name="resource_id_once",
            ),
        ),
    ]
