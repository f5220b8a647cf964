"""Writing a report, and reading it as its user would."""

import io
import re

import pandas as pd

from figures.report.render import page_content, write_pages
from figures.selection import same_luck


def without_pictures(comparison, folder, command=None):
    write_pages(page_content(comparison, same_luck(comparison), command), {}, folder)
    return folder


def column(page, title, table="lakes"):
    position = page.locator(f"#{table}-table th").all_inner_texts().index(title)
    return page.locator(f"#{table}-table td:nth-child({position + 1})").all_inner_texts()


def sort_by(page, title):
    page.locator("#lakes-table th").get_by_text(title, exact=True).click()


def choose(page, menu, label):
    page.locator(f"#explore select[name={menu}]").select_option(label=label)


def download(page, button):
    with page.expect_download() as saved:
        page.click(button)
    frame = pd.read_csv(io.BytesIO(saved.value.path().read_bytes()), dtype={"Id": str}, encoding="utf-8-sig")
    frame.attrs["file"] = saved.value.suggested_filename
    return frame


def shares(page, selector):
    return [float(re.search(r"[\d.]+", text)[0]) / 100 for text in page.locator(selector).all_inner_texts()]
