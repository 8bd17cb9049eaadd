"""From a model that was validated on the last years to the same model fitted on them too."""

from datetime import date

from mainsight.notices import Notice
from mainsight.project.project import Project


def end_of_partial_observation(project: Project, progression: str) -> date | None:
    """None if the progression observes its environment's records to their end."""
    workspace = project._workspace()
    return workspace.early_end(workspace.decisions.progressions[progression].sub_project)


def refit_on_all_records(project: Project, progression: str, name: str) -> list[Notice]:
    """Makes a sub-project and a progression of this name, or brings them up to date."""
    workspace, settings = project._workspace(), project.get(f"progressions.{progression}")
    tested = settings["sub_project"]
    environment = workspace.decisions.sub_projects[tested].environment
    start, records = workspace.periods(tested)[0].start, workspace.environment(environment).records
    observation = [start, records.end] if start > records.start else None
    project.set(f"sub_projects.{name}", environment=environment, observation=observation)
    cleared = dict.fromkeys(project.get("progressions").get(name, {}))
    return project.set(f"progressions.{name}", **cleared | settings | {"sub_project": name})
