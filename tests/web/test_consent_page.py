import pytest

from phr_auth.web import consent
from phr_auth.web.consent import Choice, Question
from records import ownership
from records.refusals import Forbidden, Malformed
from tests import factories

pytestmark = pytest.mark.django_db


@pytest.fixture
def person():
    return factories.account(password=None)


def shown(rf, person, question):
    request = rf.get("/")
    request.user = person
    return consent.ask(request, question).text


def test_she_may_choose_her_own_record_then_managed_ones_then_carenets_with_the_app(person):
    app = factories.app()
    own, child = factories.record(person, "Zed"), factories.record(label="Kid")
    ownership.share_fully(factories.SETUP, child, person)
    with_app = factories.carenet(factories.record(), members=[person], apps=[app])
    factories.carenet(factories.record(), members=[person])
    assert consent.choices_for(person, app) == [
        Choice(own),
        Choice(child),
        Choice(with_app.record, with_app),
    ]


def test_two_carenets_of_one_record_are_separate_answers(rf, person):
    app, record = factories.app(), factories.record()
    nets = [factories.carenet(record, name, members=[person], apps=[app]) for name in ("A", "B")]
    question = Question(app, consent.choices_for(person, app))
    answers = [rf.post("/", {"decision": "allow", "record_id": key}) for key in question.options]
    assert [consent.answer_to(answer, question).carenet for answer in answers] == nets


def test_among_several_records_none_is_assumed_and_no_other_is_taken(rf, person):
    question = Question(factories.app(), [Choice(factories.record(person)) for _ in range(2)])
    with pytest.raises(Malformed, match="Choose one record"):
        consent.answer_to(rf.post("/", {"decision": "allow"}), question)
    foreign = {"decision": "allow", "record_id": factories.record().pk}
    with pytest.raises(Forbidden, match="cannot open that record"):
        consent.answer_to(rf.post("/", foreign), question)
    assert consent.answer_to(rf.post("/", {"decision": "deny"}), question) is None


def test_the_page_shows_the_apps_logo_links_support_and_kinds_of_data(rf, person):
    links = {"privacy_url": "https://a.example/privacy", "terms_url": "https://a.example/terms"}
    app = factories.app(logo=b"png", support_contact="<help>", data_types=["Condition"], **links)
    page = shown(rf, person, Question(app, [Choice(factories.record(person))]))
    for part in ("data:image/png;base64,cG5n", "&lt;help&gt;", "Health problems", *links.values()):
        assert part in page
    assert "lasting access" not in page


def test_without_a_record_she_can_only_refuse(rf, person):
    page = shown(rf, person, Question(factories.app(), []))
    assert 'value="deny"' in page
    assert 'value="allow"' not in page


@pytest.mark.parametrize(
    ("environment", "banner"),
    [("development", "Development site"), ("staging", "Staging site"), ("production", None)],
)
def test_pages_outside_production_carry_a_banner(client, settings, environment, banner):
    settings.PHR_ENV = environment
    page = client.get("/login").text
    assert ('class="environment"' in page) is bool(banner)
    assert (banner or "Sign in") in page
