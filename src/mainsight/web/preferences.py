"""The project's properties and settings (Casses manual, III.2, XI.2 and XII)."""

from nicegui import ui

from mainsight.notices import say
from mainsight.web.app_state import Tab
from mainsight.web.forms import Form
from mainsight.web.frame import LANGUAGES, aside, heading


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
    with ui.row():
        about.text("name", say("Name of the project"))
        about.text("comment", say("Comment"), width="w-[29rem]")
    heading(say("Pages and reports"), 2)
    with ui.row():
        settings.choice("language", say("Language"), LANGUAGES)
        settings.choice(
            "dates",
            say("Dates"),
            {
                "y-m-d": "2024-12-31",
                "d/m/y": "31/12/2024",
                "d.m.y": "31.12.2024",
                "m/d/y": "12/31/2024",
            },
        )
        settings.choice("decimal", say("Decimal mark"), {"point": "1.5", "comma": "1,5"})
    heading(say("Calibration"), 2)
    with ui.row().classes("items-start"):
        settings.number("significance", say("Level of significance"), "0.05")
        settings.number("most_iterations", say("Most iterations"), "100")
        settings.number("tolerance", say("Tolerance"), "1e-7")
    heading(say("Export for Casses"), 2)
    with ui.row().classes("items-start"):
        settings.choice(
            "date_format",
            say("Dates in exports"),
            {"d/m/y": "31/12/2024", "m/d/y": "12/31/2024", "y/m/d": "2024/12/31"},
        )
        settings.number("longest_name", say("Longest name"), "8")
        settings.number("most_levels", say("Most levels"), "20")
    settings.problems()

    async def save() -> None:
        with settings.checking():
            changes = {"settings": settings.changes(), "project": about.changes()}
            await tab.change(lambda: [project.set(key, **each) for key, each in changes.items()])
            tab.go()

    ui.button(say("Save"), icon="check", on_click=lambda: tab.once(save)).props("data-action=save")
