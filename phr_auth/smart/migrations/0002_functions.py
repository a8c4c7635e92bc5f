"""The statements behind the busiest requests, as functions.

Postgres plans a function's statements once for each connection. Prepared statements would do the
same, but not through PgBouncer's transaction mode.
"""

from django.db import migrations

# Each change to a row gives it a new transaction id, or within one transaction a new place.
FINGERPRINT = "concat(client.xmin, client.ctid, app.xmin, app.ctid)"

FUNCTIONS = f"""
CREATE FUNCTION smart_fingerprint(client_pk bigint) RETURNS text LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN (
        SELECT {FINGERPRINT}
        FROM apps_registry_smartclient client JOIN apps_registry_app app ON app.id = client.app_id
        WHERE client.id = client_pk
    );
END $$;

CREATE FUNCTION smart_issue_token(
    client_pk bigint, fingerprint text, jti uuid, remember_until timestamptz,
    checksum text, granted text, seconds integer, caller text
) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    holder record;
BEGIN
    SELECT app.id, app.name INTO holder
    FROM apps_registry_smartclient client JOIN apps_registry_app app ON app.id = client.app_id
    WHERE client.id = client_pk AND {FINGERPRINT} = fingerprint;
    IF NOT FOUND THEN RETURN 'outdated'; END IF;

    INSERT INTO apps_registry_spentvalue AS spent (digest, expires_at) VALUES (jti, remember_until)
    ON CONFLICT (digest) DO UPDATE SET expires_at = excluded.expires_at
    WHERE spent.expires_at < now();
    IF NOT FOUND THEN RETURN 'replayed'; END IF;

    INSERT INTO smart_accesstoken
        (application_id, token, token_checksum, scope, resource, expires, created, updated)
    VALUES (client_pk, '', checksum, granted, '[]', now() + make_interval(secs => seconds), now(), now());

    INSERT INTO records_auditevent (protocol, action, app, app_name, address, operation, detail)
    VALUES ('smart', 'issue_token', holder.id, holder.name, caller, 'token', jsonb_build_object('scope', granted));
    RETURN 'issued';
END $$;

-- One JSON array costs less to return than as many columns.
CREATE FUNCTION smart_find_token(checksum text) RETURNS text LANGUAGE plpgsql STABLE
SET enable_seqscan = off  -- A plan that was made while the table was empty stays in use.
AS $$
BEGIN
    RETURN (SELECT json_build_array(
        token.scope,
        floor(date_part('epoch', token.created))::bigint, floor(date_part('epoch', token.expires))::bigint,
        token.expires <= statement_timestamp(), token.user_id::text,
        client.client_id, client.scopes, client.introspect,
        app.id, app.name, app.enabled, app.all_records, app.data_types
    )::text
    FROM smart_accesstoken token
    JOIN apps_registry_smartclient client ON client.id = token.application_id
    JOIN apps_registry_app app ON app.id = client.app_id
    WHERE token.token_checksum = checksum);
END $$;
"""


class Migration(migrations.Migration):
    dependencies = [("smart", "0001_initial"), ("records", "0002_append_only_audit")]

    operations = [
        migrations.RunSQL(
            [FUNCTIONS], "DROP FUNCTION smart_find_token, smart_issue_token, smart_fingerprint"
        )
    ]
