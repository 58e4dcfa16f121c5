"""Every setting of a scenario is declared here once, as a field. Defaults are the paper's.

From a field follow its checks and messages, `--set`, its row in the manual (`make reference`), its
line in the report and in the comments of `famsim init`, and the notes on when it has no effect.

A setting is *plain* if it stands directly in a rate's table and is always one number, flag or
choice. A plain setting also has a control on the page, is drawn by the property tests, can be
calibrated if it is a float, and reaches the rules on both engines. So a new one needs only its
field, and the rule that reads it:

    class ResidenceSettings(SettingsTable):
        rejoins_from: Age = setting(60, "Age of rejoining", "From this age ...", unit="years")

    person.age >= person.rate_tables.settings.residence.rejoins_from

`declaration.About` lists what else a field can say, such as that only one model has the setting.
"""

from typing import Any

from famsim_abm.settings.declaration import Model, Setting, SettingsTable, settings_below
from famsim_abm.settings.scenario import RateSettings, ScenarioSettings

__all__ = [
    "DECLARED",
    "PLAIN_SETTINGS",
    "RATES",
    "RATE_SETTINGS",
    "RUN_SETTINGS",
    "RUN_TABLES",
    "Model",
    "RateSettings",
    "ScenarioSettings",
    "Setting",
    "default_rates",
    "rivals",
]

RATES = tuple(RateSettings.model_fields)
# By dotted key, all that a period or a group can state, and all the rest.
RATE_SETTINGS = {each.key: each for each in settings_below(RateSettings)}
RUN_SETTINGS = {each.key: each for each in settings_below(ScenarioSettings, apart_from=RATES)}
DECLARED = RUN_SETTINGS | RATE_SETTINGS
PLAIN_SETTINGS = [s for s in RATE_SETTINGS.values() if s.plain_type and len(s.path) == 2]
# The classes of the tables that a scenario or a period has one of, such as `start`, by name.
_SECTIONS = {
    key: each.inner
    for key, each in DECLARED.items()
    if each.inner and len(each.path) == 1 and not each.holds_many
}
RUN_TABLES = tuple(name for name in _SECTIONS if name not in RATES)


def default_rates(model: Model) -> dict[str, Any]:
    """Return what a model's first period inherits, where that is not the fields' own default."""
    rates: dict[str, Any] = {}
    for each in PLAIN_SETTINGS:
        if (default := each.default_in(model)) != each.info.default:
            rates.setdefault(each.path[0], {})[each.name] = default
    return rates


def rivals(section: str, key: str) -> set[str]:
    """Return the keys of the section with this name that cannot be stated beside `key`."""
    return _SECTIONS.get(section, SettingsTable).rivals_of(key)
