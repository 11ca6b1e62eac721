import ipywidgets as widgets

import fswidgets as fs
from fswidgets.views import lean
from fswidgets.views.base import dispose


def sent_by(widget, monkeypatch):
    sent = {}
    monkeypatch.setattr(widget.comm, "send", lambda data, **_: sent.update(data["state"]))
    return sent


def test_a_layout_and_a_style_reach_the_browser_when_they_are_first_used(monkeypatch):
    text = fs.views.Text("words")
    assert not {"layout", "style"} & text.get_state().keys()
    sent = sent_by(text, monkeypatch)
    text.layout.width = "10px"
    assert sent == {"layout": f"IPY_MODEL_{text.layout.model_id}"}
    text.style = {"font_size": "20px"}
    assert sent["style"] == text.get_state()["style"] == f"IPY_MODEL_{text.style.model_id}"
    text.layout = other = widgets.Layout()
    assert sent["layout"] == f"IPY_MODEL_{other.model_id}"
    dispose(text)
    assert other.comm is None


def test_a_layout_that_is_given_is_there_from_the_start():
    box = lean.VBox(layout={"width": "10px"})
    assert box.get_state()["layout"] == f"IPY_MODEL_{box.layout.model_id}"
