"""The features that a forecast learns from."""

from collections.abc import Sequence

import numpy as np

from gpuecg.aliases import Ints
from gpuecg.discovery.forecast.features import FEATURES, MEASURED_SETS
from gpuecg.discovery.forecast.method import Episodes, Recipe, count_components
from gpuecg.errors import GpuecgError, check_number

SETS = (*MEASURED_SETS, "components", "demographics")


def choose_sets(
    given: str | Sequence[str] | None, components: int | None, has_demographics: bool
) -> list[str]:
    if given is None:
        named = set(SETS) if has_demographics else set(SETS) - {"demographics"}
    else:
        parts = [given] if isinstance(given, str) else given
        named = {name.strip() for part in parts for name in str(part).split(",")}
    if not named or not named <= set(SETS):
        raise GpuecgError(f"The features are {given!r}. Give one or more of: {', '.join(SETS)}.")
    if ("demographics" in named) != has_demographics:
        raise GpuecgError(
            "--demographics and the feature set demographics go together. Give both or neither."
        )
    if components is not None:
        check_number("components", components, least=1, whole=True)
        if "components" not in named:
            raise GpuecgError(
                "--components has no effect. Add components to --features, or leave it out."
            )
    return [name for name in SETS if name in named]


def settle_recipe(
    sets: Sequence[str], components: int | None, episodes: Episodes, training_sets: Sequence[Ints]
) -> Recipe:
    """By default, as many components as pass the threshold in the median training set, or one."""
    measured = [FEATURES.index(name) for each in sets for name in MEASURED_SETS.get(each, ())]
    columns = (*measured, *range(len(FEATURES), episodes.features.shape[1]))
    if "components" not in sets:
        if not columns:
            raise GpuecgError("The demographics have no column but record. Add some, such as age.")
        return Recipe(columns, 0)
    most = min(*map(len, training_sets), episodes.series.shape[1])
    if components is None:
        counts = [count_components(episodes.series[rows]) for rows in training_sets]
        components = max(int(np.median(counts)), 1)
    elif components > most:
        raise GpuecgError(
            f"{components} components cannot be learnt from so few patients. Give at most {most}."
        )
    return Recipe(columns, components)


def comparison(sets: Sequence[str], recipe: Recipe) -> dict[str, Recipe]:
    """Au Yeung's table 5.2: the components alone, the rest alone, and last the whole recipe."""
    rest = "+".join(name for name in sets if name != "components")
    parts = {"components": Recipe((), recipe.components), rest: Recipe(recipe.columns, 0)}
    return (parts if recipe.columns and recipe.components else {}) | {"+".join(sets): recipe}
