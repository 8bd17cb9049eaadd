"""From an environment to a prediction, in Casses's six steps (manual, VIII)."""

from nicegui import ui

from mainsight.notices import say
from mainsight.project.refitting import end_of_partial_observation, refit_on_all_records
from mainsight.web import panels
from mainsight.web.app_state import Tab, link
from mainsight.web.frame import aside, heading, warning
from mainsight.web.item_forms import item_form

_KEYS = ("environment", "sub_project", "progression")


def _steps() -> list[tuple[str, str]]:
    return [
        (
            say("Environment"),
            say("Which pipes, and which of their breaks? Sets are made under Explore."),
        ),
        (
            say("Sub-project"),
            say(
                "Which years does the model learn from? Keep the last ones for validation to "
                "test it, or use them all to forecast."
            ),
        ),
        (say("Progression"), say("Which model, and with which covariates?")),
        (
            say("Calibration"),
            say("Give up what is not significant, one parameter at a time, and then finalise."),
        ),
        (say("Validation"), say("How well does the model find breaks that it has not seen?")),
        (say("Prediction"), say("Which period is to be forecast?")),
    ]


async def assistant_screen(tab: Tab) -> None:
    decisions, steps = tab.project.decisions, _steps()
    chosen = {
        key: tab.query[key] for key in _KEYS if tab.query.get(key) in getattr(decisions, f"{key}s")
    }
    reachable = len(steps) if "progression" in chosen else 3
    asked = tab.query.get("step", "")
    step = min(int(asked) if asked.isdecimal() else 0, reachable - 1)

    def to(number: int, **more: str | None) -> str:
        return link("/build", step=str(number), **{**chosen, **more})

    heading(say("Build a model"))
    with ui.row().classes("gap-1"):
        for number, (title, _) in enumerate(steps):
            button = ui.button(
                f"{number + 1}. {title}", on_click=lambda _, number=number: tab.go(to(number))
            )
            button.props("unelevated" if number == step else "flat").set_enabled(number < reachable)
    aside(" › ".join([*chosen.values(), steps[step][1]]))
    if step < len(_KEYS):
        key, parent = _KEYS[step], _KEYS[step - 1] if step else None
        later = dict.fromkeys(_KEYS[step:])
        items = getattr(decisions, f"{key}s").items()
        names = [
            name
            for name, item in items
            if parent is None or getattr(item, parent) == chosen.get(parent)
        ]
        with ui.row().classes("items-center gap-2"):
            if names or step < 2:
                ui.label(say("Go on with"))
            if step < 2 and (step == 0 or "environment" not in chosen):
                whole = say("All the records") if step else say("All pipes and breaks")
                ui.button(whole, on_click=lambda: tab.go(to(step + 1, **later))).props("outline")
            for name in names:
                ui.button(
                    name, on_click=lambda _, name=name: tab.go(to(step + 1, **later | {key: name}))
                ).props("outline")
        heading(say("Make a new one"), 2)
        given = {parent: chosen[parent]} if parent in chosen else {}
        if key == "progression":
            given["model"] = "leyp"  # as in Casses, and it can be calibrated step by step

        def onward(made: str) -> str:
            """By way of what it really belongs to, which the form may have changed."""
            own = {parent: tab.project.get(f"{key}s.{made}").get(parent)} if parent else {}
            return to(step + 1, **later | own | {key: made})

        await item_form(tab, f"{key}s", None, onward, given, say("Save and go on"))
    elif step < len(steps) - 1:
        ui.button(say("Go on"), icon="arrow_forward", on_click=lambda: tab.go(to(step + 1))).props(
            "outline"
        )
        panel = panels.calibrations if step == 3 else panels.validation
        await panels.fill(ui.column().classes("w-full"), lambda: panel(tab, chosen["progression"]))
    else:
        given = {"progression": chosen["progression"]}
        if (
            end := await tab.work(end_of_partial_observation, tab.project, given["progression"])
        ) is not None:
            warning(
                say(
                    "This model has seen the breaks up to {end} only, so its forecast starts "
                    "then. To forecast the future, refit it first.",
                    end=end,
                )
            )
            name = say("{name}, all records", name=given["progression"])
            onward_to = to(step, progression=name, sub_project=None)
            ui.button(
                say("Refit on all the records"),
                on_click=lambda: tab.act(
                    lambda: refit_on_all_records(tab.project, given["progression"], name), onward_to
                ),
            )
        await item_form(
            tab,
            "predictions",
            None,
            lambda made: link("/predictions", name=made, compute="yes"),
            given,
            say("Save and forecast"),
        )
