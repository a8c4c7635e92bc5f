import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("apps_registry", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="SigningSession",
            fields=[
                ("digest", models.CharField(max_length=64, primary_key=True, serialize=False)),
                ("means", models.CharField(max_length=16)),
                ("contract", models.TextField()),
                ("employee", models.JSONField(default=dict)),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("created", "Created"),
                            ("in-progress", "In Progress"),
                            ("completed", "Completed"),
                            ("vp-requested", "Handed Out"),
                            ("cancelled", "Cancelled"),
                            ("errored", "Errored"),
                            ("expired", "Expired"),
                        ],
                        default="created",
                        max_length=16,
                    ),
                ),
                ("form_secret_digest", models.CharField(blank=True, max_length=64)),
                ("expires_at", models.DateTimeField(db_index=True)),
                (
                    "organisation",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="apps_registry.organisation",
                    ),
                ),
            ],
        ),
    ]
