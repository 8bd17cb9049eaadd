"""The project's properties and settings (Casses manual, III.2, XI.2 and XII)."""

from nicegui import ui

from mainsight.notices import say
from mainsight.web.app_state import Tab
from mainsight.web.fields import fields, grouped_fields
from mainsight.web.forms import Form
from mainsight.web.frame import aside, heading


async def preferences_screen(tab: Tab) -> None:
    project = tab.project
    heading(say("Preferences"))
    aside(
        say(
            "This project is kept in {folder}. Every change is saved there at once.",
            folder=project.folder,
        )
    )
    about, settings = (Form(tab, project.get(key), (key,)) for key in ("project", "settings"))
    fields(about, "name", "comment")
    grouped_fields(about, without=["created", "simulated"], opened=True)
    for key in ("dates", "decimal"):
        choices = {"": say("As the language has it"), **settings.settings[key].choices}
        settings.offer(key, choices, default=None)
    fields(settings, "language", "dates", "decimal")
    grouped_fields(settings, opened=True)
    settings.problems()

    async def save() -> None:
        with settings.checking():
            changes = {"settings": settings.changes(), "project": about.changes()}
            await tab.change(lambda: [project.set(key, **each) for key, each in changes.items()])
            tab.go()

    ui.button(say("Save"), icon="check", on_click=lambda: tab.once(save)).props("data-action=save")
