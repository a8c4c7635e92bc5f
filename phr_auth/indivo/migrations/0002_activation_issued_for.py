from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("indivo", "0001_initial")]

    operations = [
        migrations.AddField(
            model_name="activation",
            name="issued_for",
            field=models.CharField(
                default="",
                max_length=64,
                verbose_name="digest of the account's password and address",
            ),
            preserve_default=False,
        ),
    ]
