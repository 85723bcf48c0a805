"""The shipped models' names, and where each is defined."""

from mortality_models.models.projector import Projector
from mortality_models.models.user_code import import_path_of

FAMILIES = "mortality_models.models.families"
MODELS = {
    "naive": "naive:Naive",
    "random_walk": "naive:RandomWalk",
    "lee_carter": "lee_carter.model:LeeCarter",
    "ensemble": "ensemble:Ensemble",
    "polynomial": "polynomial:Polynomial",
    "lstm": "networks.lstm:Lstm",
    "deep_wide": "networks.deep_wide:DeepWide",
    "li_lee": "li_lee:LiLee",
    "cbd": "apc.presets:CairnsBlakeDowd",
    "apc": "apc.presets:AgePeriodCohort",
    "renshaw_haberman": "apc.presets:RenshawHaberman",
    "apci": "apc.presets:Apci",
    "m7": "apc.presets:M7",
    "plat": "apc.presets:Plat",
    "local_trend": "local_trend.model:LocalTrend",
    "functional": "functional.model:Functional",
    "relative": "relative.model:Relative",
    "cnn": "networks.cnn:Cnn",
    "torch": "networks.builder_model:Torch",
    "keras": "networks.builder_model:Keras",
    "law": "laws.model:Law",
    "mortality_trend": "mortality_trend:MortalityTrend",
    "ar_arch": "ar_arch.model:ArArch",
    "best_by_age": "best_by_age:BestByAge",
}


def name_of(model: Projector) -> str:
    path = import_path_of(type(model))
    return next((name for name, own in MODELS.items() if f"{FAMILIES}.{own}" == path), path)
