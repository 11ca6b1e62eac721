"""Under Voilà the page loads while the work goes on in the background."""

import asyncio

import fswidgets as fs


def test_no_widget_is_made_while_the_page_loads(monkeypatch):
    monkeypatch.setenv("VOILA_KERNEL_ID", "any")

    async def visit():
        space = fs.Workspace(fs.Dataset(fs.datasets.simulate_lines(100, k=2), "y", "x"))
        view = fs.views.Scatter(space)
        [figure] = [part.figure for part in view.children if hasattr(part, "figure")]
        marks = list(figure.marks)
        while space.internal.runner.progress():
            await asyncio.sleep(0.01)
        await asyncio.sleep(0.1)  # for the message that the work is done
        assert list(figure.marks) == marks

        view.set_state({"_view_count": 1})  # as the page does
        assert len(figure.marks) > len(marks)
        assert "fsw-stale" not in view._dom_classes

        later = fs.views.CarBike(space)
        while "fsw-stale" in later._dom_classes:
            await asyncio.sleep(0.01)
        space.close()

    asyncio.run(asyncio.wait_for(visit(), 100))
