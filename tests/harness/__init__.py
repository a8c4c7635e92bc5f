"""Real parts for tests.

Fixtures:

- `db`, `transactional_db`: pytest-django's, on a throw-away Postgres.
- `server`: `phr-auth serve` on the test database. It sees what the test has committed.
- `start_server(*options, env=...)`: another server, stopped after the test.
- `new_database()`: the URL of another database, to pass as `env={"DATABASE_URL": ...}`.
- `phr_auth(*arguments, env=...)`: runs a command on the test database.
- `page`, `new_page(**context_options)`, `browser`: Chromium.

Functions: `tests.harness.pages` has `sign_in` and `assert_accessible`, `tests.harness.races` has
`race`, and `tests.harness.processes` has `free_port`, `wait_until`, `Server` and `run_command`.
"""
