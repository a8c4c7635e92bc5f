from tests.smart.launch.apps import read


def test_a_read_takes_seven_statements(app, alice, data, django_assert_num_queries):
    tokens = app.launch(alice, scope="launch/patient patient/*.rs")
    # The token, its authorization and her session; her records and carenets; the resource and the
    # audit event.
    with django_assert_num_queries(7):
        assert read(tokens, f"Observation/{data.result}").status_code == 200
