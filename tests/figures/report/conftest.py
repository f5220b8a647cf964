import pytest

from tests.figures.report.pages import without_pictures


@pytest.fixture(scope="session")
def counties_folder(counties, tmp_path_factory):
    return without_pictures(counties, tmp_path_factory.mktemp("counties"), "wakeline run s --set days=20")


@pytest.fixture
def open_report(page):
    """Open a folder's report from its file. The page may ask for nothing else."""
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.context.set_offline(True)

    def open_folder(folder):
        page.goto((folder / "report.html").as_uri())
        page.wait_for_selector("body.ready")
        return page

    yield open_folder
    assert [url for url in requests if not url.startswith(("data:", "blob:")) and not url.endswith(".html")] == []
