"""A progression's model as a replay fits it again, without what was learnt from later breaks."""

from mainsight.notices import Notice, listing
from mainsight.project.compute.covariate_columns import descent
from mainsight.project.compute.workspace import Workspace, names_used
from mainsight.project.spec.decisions import Progression
from mainsight.project.spec.sets import find_column
from mainsight.settings.forecast import FitSettings
from mainsight.studies import calibration


def replayed_model(workspace: Workspace, chosen: Progression) -> FitSettings | Notice:
    """Or why there can be no replay.

    Each fit makes its own selection, so the steps taken by hand go, with the references that were
    noted for them. Levels that a calibration merged are apart again.
    """
    recipes, scope = workspace.decisions.covariates, workspace.scope("pipe_sets")

    def unmerged(expression: str) -> str:
        recipe = recipes.get(find_column(expression, scope) or "")
        if recipe and recipe.sub_project and recipe.method == "merge" and recipe.source:
            return unmerged(recipe.source)
        return expression

    values = chosen.model_dump(include=set(FitSettings.model_fields), exclude_unset=True)
    for key in ("covariates", "forced"):
        if values.get(key):
            values[key] = list(dict.fromkeys(map(unmerged, values[key])))
    if references := values.pop("references", None):
        kept = {name: level for name, level in references.items() if unmerged(name) == name}
        if kept and not chosen.steps:
            values["references"] = kept
    if chosen.constrain and (held := getattr(calibration.model_of(chosen), "fixed", None)):
        values["fixed"] = dict(held)
    model = FitSettings.of(values)

    named = names_used(model)
    if (pipe_set := workspace.pipe_set_of(chosen.sub_project)) is not None:
        named |= names_used(workspace.decisions.pipe_sets[pipe_set])
    if learnt := [each for each in descent(sorted(named), recipes)[0] if recipes[each].sub_project]:
        return Notice.warning(
            "replay-of-learnt-covariate",
            "There is no replay, because the model depends on {names}, learnt from the breaks that "
            "it would be tested on. For one, use the columns of your files instead.",
            names=listing(learnt),
        )
    return model
