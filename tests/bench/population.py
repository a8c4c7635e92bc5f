"""Fills a database by SQL: each record with an owner, carenets, a consent and ten of the rest."""

from contextlib import contextmanager

from django.db import connection, transaction

from tests import factories
from tests.portal.trails import flood

EACH = 10  # Documents, audit events and spent nonces for each record.

# md5 gives ids that are as scattered as random ones, and that another statement can work out.
_STATEMENTS = """
INSERT INTO records_account (email, username, full_name, contact_email, password, state,
    state_changed_at, is_staff, is_superuser, login_count, failed_login_count, created_at)
SELECT left(md5('name' || n), 12) || '@example.org', 'filler' || n, 'Filler ' || n, '', '!',
    'active', now(), false, false, 0, 0, now()
FROM generate_series(1, %(records)s) n;

INSERT INTO records_record (id, label, owner_id, fhir_id, created_at, created_by)
SELECT md5('record' || n)::uuid, 'Filler ' || left(md5('name' || n), 12), account.id,
    md5('record' || n)::uuid, now(), ''
FROM generate_series(1, %(records)s) n JOIN records_account account ON username = 'filler' || n;

INSERT INTO records_recordidentifier (record_id, system, value)
SELECT md5('record' || n)::uuid, 'urn:oid:2.16.840.1.113883.2.4.6.3', 100000000 + n
FROM generate_series(1, %(records)s) n;

INSERT INTO records_carenet (id, record_id, name)
SELECT md5(name || n)::uuid, md5('record' || n)::uuid, name
FROM generate_series(1, %(records)s) n, unnest('{Family,Physicians,Work/School}'::text[]) name;

INSERT INTO apps_registry_consent (app_id, record_id, writes, agreement, granted_at)
SELECT %(app)s, md5('record' || n)::uuid, true, '', now() FROM generate_series(1, %(records)s) n;

CREATE TEMPORARY TABLE filler ON COMMIT DROP AS
SELECT md5('document' || n)::uuid AS id, md5('record' || 1 + mod(n, %(records)s))::uuid AS record,
    (ARRAY['Observation', 'Condition', 'Immunization'])[1 + mod(n, 3)] AS type, n
FROM generate_series(1, %(rows)s) n ORDER BY id;

INSERT INTO records_document (id, record_id, latest_id, type, status, label, never_share,
    created_at, updated_at, fhir_id, categories, codes, identifiers, dated)
SELECT id, record, id, type, 'active', '', false, now(), now(), id, '{laboratory}', '{8867-4}',
    '{}', current_date - mod(n, 3650)
FROM filler;

INSERT INTO records_version (id, document_id, number, type, content, content_type, size, digest,
    created_at, creator, creator_name, creator_is_app)
SELECT id, id, 1, type, content, 'application/fhir+json', length(content),
    encode(sha256(content), 'hex'), now(), '', '', false
FROM filler, convert_to(format(
    '{"resourceType":"%%s","id":"%%s","subject":{"reference":"Patient/%%s"}}', type, id, record
), 'UTF8') content;

INSERT INTO records_auditevent (at, protocol, action, app, app_name, record_id, documents, types)
SELECT now() - make_interval(secs => %(rows)s - n), 'smart', 'read', %(app)s, 'Filler', record,
    ARRAY[id], ARRAY[type]
FROM filler;

INSERT INTO apps_registry_spentvalue (digest, expires_at)
SELECT id, now() + interval '1 day' FROM filler;
"""


def fill(records, busy_record):
    """`busy_record` gets as many events again as all the others together."""
    sizes = {"records": records, "rows": EACH * records, "app": factories.app("filler").pk}
    with transaction.atomic(), connection.cursor() as cursor:
        cursor.execute("SET LOCAL session_replication_role = replica")  # No foreign key checks.
        cursor.execute("SET LOCAL work_mem = '256MB'")
        cursor.execute("SET LOCAL maintenance_work_mem = '256MB'")
        with _without_indexes(cursor, "records_document", "records_auditevent"):
            cursor.execute(_STATEMENTS, sizes)
            flood(busy_record, EACH * records, days=90, apps=3)
    with connection.cursor() as cursor:
        cursor.execute("VACUUM ANALYZE")  # Or Postgres would do it in the middle of a run.
        cursor.execute("CHECKPOINT")


@contextmanager
def _without_indexes(cursor, *tables):
    """Building an index at the end is quicker than keeping it up row by row."""
    cursor.execute(
        "SELECT indexrelid::regclass, pg_get_indexdef(indexrelid) FROM pg_index "
        "WHERE indrelid = ANY(%s::regclass[]) AND NOT indisprimary",
        [list(tables)],
    )
    indexes = cursor.fetchall()
    for name, _ in indexes:
        cursor.execute(f"DROP INDEX {name}")
    yield
    for _, definition in indexes:
        cursor.execute(definition)
