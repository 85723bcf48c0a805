"""Decide which of a table's numbers are by lives and which by amounts."""

import numpy as np

from mortality_models.data.mortality_data import Array
from mortality_models.data.readers.lexicon.labels import weighting_of_caption, weighting_of_heading, weightings_listed
from mortality_models.data.readers.recognise.measures import Measure
from mortality_models.data.readers.reshape.labelling import Labeller
from mortality_models.data.readers.reshape.rows import Labels, key_labels


def weightings(labeller: Labeller, labels: Labels, found: list[Measure]) -> Array:
    """For each cell `lives` or `amounts`, as its own labels say. Where they are plain, an empty text."""
    layout, said = labeller.layout, labels.spread(measure.weighting for measure in found)
    headers = Labels.across(column.name for column in layout.values)
    if "weighting" in layout.keys:
        further: Labels | None = key_labels(labeller.table, layout.keys["weighting"])
    elif headers.texts != labels.texts and weightings_listed(headers.texts):
        further = headers
    else:
        further = labeller.by_section(weighting_of_caption, lambda: labeller.captions.weighting)
    if further is None:
        return said
    return np.where(said == "", further.spread(weighting_of_heading(text) for text in further.texts), said)
