import uuid

from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = []

    operations = [
        migrations.CreateModel(
            name="Export",
            fields=[
                (
                    "id",
                    models.UUIDField(
                        default=uuid.uuid4, editable=False, primary_key=True, serialize=False
                    ),
                ),
                ("protocol", models.CharField(max_length=16)),
                ("app", models.CharField(db_index=True, max_length=254)),
                ("principal", models.TextField(blank=True)),
                ("request", models.TextField()),
                ("since", models.DateTimeField(null=True)),
                ("filters", models.JSONField()),
                ("warnings", models.JSONField()),
                ("started_at", models.DateTimeField()),
                ("transaction_time", models.DateTimeField()),
                ("expires_at", models.DateTimeField(db_index=True)),
                ("unplanned", models.JSONField()),
                ("files", models.JSONField(default=list)),
            ],
        ),
    ]
