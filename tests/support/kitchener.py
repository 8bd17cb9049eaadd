"""The reference study of the City of Kitchener's open data."""

KITCHENER_OPTIONS = {
    "pipe_columns": {
        "id": "WATMAINID",
        "installed": "INSTALLATION_DATE",
        "length": "Shape__Length",
        "material": "MATERIAL",
        "diameter": "PIPE_SIZE",
    },
    "break_columns": {"pipe": "ASSETID", "date": "INCIDENT_DATE"},
    "pipes_where": "diameter > 0",
    "breaks_where": "BREAK_TYPE == 'MAIN' and STATUS == 'REPAIR COMPLETED'",
    "records": ("1997-01-01", "2021-12-31"),
}
KITCHENER_COVARIATES = ["ln(length)", "diameter", "material == 'CI'", "material == 'DI'"]
