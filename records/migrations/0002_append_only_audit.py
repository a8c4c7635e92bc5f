from django.db import migrations

REFUSE_CHANGES = """
CREATE FUNCTION records_refuse_audit_change() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    RAISE EXCEPTION 'The audit trail is append-only.' USING ERRCODE = 'insufficient_privilege';
END
$$;
CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON records_auditevent
FOR EACH STATEMENT EXECUTE FUNCTION records_refuse_audit_change();
"""


class Migration(migrations.Migration):
    dependencies = [("records", "0001_initial")]

    operations = [
        migrations.RunSQL([REFUSE_CHANGES], "DROP FUNCTION records_refuse_audit_change CASCADE"),
    ]
