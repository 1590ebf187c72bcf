"""Headless Chromium on the live view."""

import os
import shutil
import socket
from contextlib import contextmanager
from functools import partial

import pytest

FLAGS = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-sync"
MODEL = "Bokeh.documents[0].get_model_by_name(arguments[0])"


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


@contextmanager
def chromium(yields=False):
    webdriver = pytest.importorskip("selenium.webdriver")
    pytest.importorskip("bokeh")
    binary, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (binary and driver):
        pytest.skip("needs Chromium: sudo apt-get install chromium chromium-driver")
    options = webdriver.ChromeOptions()
    options.binary_location = binary
    flags = [*FLAGS.split(), "disable-component-update", "window-size=1400,1150"]
    for flag in flags + ["no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(f"--{flag}")
    # Niceness would not do: as root, Chromium puts its threads ahead of all others.
    idle = partial(os.sched_setscheduler, 0, os.SCHED_IDLE, os.sched_param(0))
    service = webdriver.ChromeService(driver, popen_kw={"preexec_fn": idle if yields else None})
    with webdriver.Chrome(options, service) as session:
        session.set_page_load_timeout(60)
        yield Browser(session)


class Browser:
    def __init__(self, session):
        self.session, self.run = session, session.execute_script

    def open(self, port):
        self.session.get(f"http://127.0.0.1:{port}/")

    def read(self, name, expression):
        """Something of the Bokeh model with this name, or None while the page is loading."""
        loaded = "window.Bokeh?.documents?.[0]?.is_idle"
        return self.run(f"if ({loaded}) {{ const model = {MODEL}; return {expression}; }}", name)

    def column(self, source, name):
        return self.read(source, f"Array.from(model.data.{name})")

    def text(self, name):
        return self.read(name, "model.text") or ""

    def box(self, name, model="model"):
        return self.read(name, f"Bokeh.index.get_one({model}).el.getBoundingClientRect().toJSON()")

    def shoot(self, name):
        """For a look with one's own eyes."""
        if folder := os.environ.get("ADVT_SCREENSHOTS"):
            self.session.save_screenshot(f"{folder}/{name}.png")

    @property
    def caption(self):
        return self.text("caption")

    @property
    def step(self):
        return int(self.caption.split("step ")[1].split()[0]) if "step " in self.caption else None

    def press(self, label):
        find = f"model.children.find(each => each.label == {label!r})"
        self.read("controls", f"Bokeh.index.get_one({find}).button_el").click()

    def click_at(self, x, y):
        """With the mouse, at a place in the scene."""
        from selenium.webdriver.common.actions.action_builder import ActionBuilder

        left, top = self.read(
            "above",
            "(view => [view.el.getBoundingClientRect()].flatMap(box => ["
            f"box.left + view.frame.x_scale.compute({x}), box.top + view.frame.y_scale.compute({y})"
            "]))(Bokeh.index.get_one(model))",
        )
        actions = ActionBuilder(self.session)
        actions.pointer_action.move_to_location(round(left), round(top)).click()
        actions.perform()
