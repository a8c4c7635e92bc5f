import pytest

from phr_auth.web import kinds


@pytest.mark.parametrize(
    ("type_", "name", "kind"),
    [
        ("MedicationRequest", "Prescriptions", kinds.MEDICINES),
        (f"{kinds.INDIVO}Problem", "Health problems", kinds.CONDITIONS),
        ("application/pdf", "PDF files", kinds.FILES),
        ("image/png", "Pictures (PNG)", kinds.FILES),
        ("urn:example:diary#SleepDiary", "Sleep diary", kinds.OTHER),
        ("MolecularSequence", "Molecular sequence", kinds.OTHER),
        ("", "Other documents", kinds.OTHER),
    ],
)
def test_every_type_has_an_everyday_name_and_a_kind(type_, name, kind):
    assert (kinds.type_name(type_), kinds.kind_of(type_)) == (name, kind)


def test_no_type_belongs_to_two_kinds():
    types = [type_ for kind in kinds.KINDS for type_ in kind.types]
    assert len(types) == len(set(types))


def test_a_summary_names_a_kind_only_when_all_of_it_is_meant():
    assert kinds.summary([*kinds.MEDICINES.types, "Encounter"]) == ["Medicines", "Visits"]
