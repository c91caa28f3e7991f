"""From a value that was swept to what the results call it."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from . import _native
from ._errors import ScenarioError
from ._inputs import Inputs, Recipients
from ._staging import Staging
from ._stored import STAGED_FILE


def stored_sweep(scenario: Path) -> dict[str, Any]:
    sweep: dict[str, Any] = json.loads(_native.read_keys(scenario)).get("sweep", {})
    return sweep


def _without_paths(converted: Any) -> str:
    return STAGED_FILE.sub(r"\1", json.dumps(converted, sort_keys=True))


def shown(sweep: Mapping[str, Any], key: str, value: Any) -> Any:
    """`sweep` has the values of each key as the engine got them. A label stands for itself."""
    inputs = Inputs(Staging(), Recipients({}, {}, Path()))
    forms = [inputs.for_own_code(key, value)]
    try:
        forms.insert(0, inputs.value(key, value))
    except ScenarioError:  # Then it was meant for the user's own code.
        pass
    wanted = {_without_paths(form) for form in forms}
    labelled = [each for each in sweep.get(key, []) if isinstance(each, dict) and each.keys() == {"label", "value"}]
    found = [each["label"] for each in labelled if _without_paths(each["value"]) in wanted]
    if len(found) > 1:
        raise KeyError(f"several values of `{key}` look like this one; give one of their labels, {found}")
    return found[0] if found else json.loads(_native.shown(json.dumps(forms[0])))
