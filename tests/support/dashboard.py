"""Ways around the dashboard's page."""

from urllib.parse import urlencode

from playwright.sync_api import expect


def show(page, stream):
    page.evaluate("hash => { location.hash = hash }", f"#/?{urlencode({'stream': stream})}")
    expect(page.get_by_role("heading", level=1)).to_have_text(stream)


def panel(page, title):
    return page.get_by_role("region", name=title, exact=True)


def traces(page, title):
    expect(panel(page, title).locator(".point").first).to_be_attached()
    return panel(page, title).locator(".chart").evaluate("chart => chart.data")


def drop(page, files):
    """Texts by name."""
    script = """files => {
        const dataTransfer = new DataTransfer();
        for (const [name, text] of Object.entries(files)) dataTransfer.items.add(new File([text], name));
        document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
    }"""
    page.evaluate(script, files)
    return page.get_by_role("dialog")


def drag(page, chart, start, end):
    """Across a chart of readings, from one reading's number to another's."""
    chart.scroll_into_view_if_needed()
    box = chart.bounding_box()
    script = (
        "(chart, seqs) => seqs.map(seq => chart._fullLayout.xaxis._offset + chart._fullLayout.xaxis.d2p(seq))"
    )
    left, right = chart.evaluate(script, [start, end])
    page.mouse.move(box["x"] + left, box["y"] + 60)
    page.mouse.down()
    page.mouse.move(box["x"] + right, box["y"] + 60, steps=3)
    page.mouse.up()
