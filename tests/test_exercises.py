"""Every notebook's exercises hold, and their checks can fail."""

import pytest

import extrap
from support import exercises, settings
from support.study import Study


def answers(notebook, folder):
    study = Study(notebook, folder)
    exercises.show(study)
    return study.conclusions


def test_each_notebook_has_exercises():
    assert list(exercises.MODULES) == [
        n for n in settings.names() if not settings.load(n).standalone
    ]


@pytest.mark.parametrize("notebook", exercises.MODULES)
def test_the_answers_hold(notebook, tmp_path):
    found = answers(notebook, tmp_path)
    assert len(found) in (2, 3)
    assert [answer["text"] for answer in found.values() if answer["state"] != "holds"] == []
    assert all(name.startswith(f"exercise_{exercises.MODULES[notebook]}_") for name in found)


@pytest.mark.parametrize(
    "notebook", ["00_method", "04_bad_data", "05_krylov", "07_steklov", "09_many_eigenvalues"]
)
def test_an_answer_lapses_if_extrapolation_does_nothing(notebook, tmp_path, monkeypatch):
    def plain(A, u0, m=None, eta=None, **options):
        return extrap.extrapolate(A, u0, gamma=lambda _: 0, **options)

    monkeypatch.setattr(extrap, "simple", plain)
    monkeypatch.setattr(extrap, "augmented", plain)
    assert "lapsed" in {answer["state"] for answer in answers(notebook, tmp_path).values()}
