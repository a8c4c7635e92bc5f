from tests.smart.launch.apps import read


def test_a_read_takes_six_statements(app, alice, data, django_assert_num_queries):
    tokens = app.launch(alice, scope="launch/patient patient/*.rs")
    # The token, its authorization, her session and her shares; the resource; the audit event.
    with django_assert_num_queries(6):
        assert read(tokens, f"Observation/{data.result}").status_code == 200
