"""What a user can do with public names alone: write a view, and show a result of their own."""

import dataclasses

import ipywidgets as widgets
import pytest

import fswidgets as fs
from tests.samples import settle, space_on

RESULTS = {
    "answer": lambda data: fs.analyze(data, k=3),
    "fit": lambda data: fs.fit(data, 3, 4, 0.1),
    "peeled": fs.peel,
}


class Counter(fs.views.View):
    def __init__(self, space):
        super().__init__(space)
        self.snapshots, self.text, self.slider = [], fs.views.Text(), widgets.IntSlider(2)
        self.pick = self.button("Pick", lambda: self.space.select(["r1", "r2"]))
        self.bind(self.slider, lambda k: self.space.choose(k=k))
        self.show(self.text, self.pick, self.slider, hint="Counts.")

    def draw(self, snapshot):
        result = snapshot.result
        total = snapshot.computed("Adding", result, lambda: result.groups["rows"].sum())
        self.text.say(f"<{result.k}> {total} {len(snapshot.selected)}")
        self.snapshots.append(snapshot)


def test_a_view_follows_the_workspace_and_drives_it():
    space = space_on()
    one, other = Counter(space), Counter(space)
    settle(space)
    first = other.snapshots[-1]
    one.pick.click()
    one.slider.value = 3
    settle(space)
    assert other.text.value == f"&lt;3&gt; {(space.labels > 0).sum()} 2"
    assert (first.result.k, len(first.selected), first.origin) == (2, 0, "Recommendation")
    with pytest.raises(dataclasses.FrozenInstanceError):
        first.k = 1


def test_a_refused_gesture_is_a_sentence_in_the_view():
    view = Counter(space_on())
    view.slider.value = 99
    assert any("Too few rows for k = 99" in str(child.value) for child in view.children[3:5])


@pytest.mark.parametrize("kind", RESULTS)
def test_any_result_is_shown_until_a_gesture_and_comes_back_with_undo(kind, tmp_path):
    space = space_on()
    space.result = result = RESULTS[kind](space.data)
    assert isinstance(result, fs.Classification)
    assert result.rows["group"].equals(result.labels)
    assert result.groups["rows"].sum() == (result.labels > 0).sum()
    assert len(result.outliers) == (result.labels < 0).sum()
    space.select(["r1"])
    assert space.result is result
    space.save(tmp_path / "own.fsw")
    assert fs.Workspace.load(tmp_path / "own.fsw").labels.equals(result.labels)
    namespace = {"table": space.data.table}
    exec(space.code(), namespace)
    assert namespace["labels"].tolist() == result.labels.tolist()
    space.k = 1
    assert space.result.k == 1
    space.undo()
    assert space.result is result


@pytest.mark.parametrize("name", sorted(set(fs.views.__all__) - {"Text", "View", "Ranking"}))
def test_a_view_of_a_workspace_takes_a_result_too(name):
    kind, result = getattr(fs.views, name), fs.fit(space_on().data, 2)
    if "space" in kind.__init__.__code__.co_varnames[:2]:
        view = kind(result)
        assert view.space.result is result
        view.close()
    else:  # The teaching widgets make their own Workspace.
        assert kind.__module__.startswith("fswidgets.views.teaching")


def test_only_a_result_can_be_shown():
    with pytest.raises(fs.InputError, match="not list"):
        space_on().result = [1, 2]


def test_internal_objects_are_not_offered():
    space = space_on()
    assert not {"internal"} & {*dir(space), *dir(space.data), *dir(space.result)}
    assert not hasattr(space.result, "at_stake")
