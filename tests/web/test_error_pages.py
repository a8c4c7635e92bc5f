import pytest
from django.template.loader import render_to_string


@pytest.mark.parametrize("name", ["400", "403", "403_csrf", "404", "500"])
def test_an_error_page_needs_no_request_and_no_database(name):
    page = render_to_string(f"{name}.html")
    assert "<h1></h1>" not in page
    assert 'href="/" target="_top">Go to the home page' in page
