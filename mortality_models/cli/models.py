"""`mortality models`"""


def models() -> None:
    """List the models."""
    from mortality_models.models.catalog import MODELS, model_class

    for name in MODELS:
        print(name, model_class(name).formula)
