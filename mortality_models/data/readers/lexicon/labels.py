"""What a header, label, title or file name says: a sex, a quantity, a scale, the role of a column."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache

from mortality_models.data.readers.lexicon import vocabulary as words
from mortality_models.data.readers.lexicon.ages import FOOTNOTE_MARK, uncoded
from mortality_models.data.readers.lexicon.vocabulary import plain

RATES = ("rate", "probability")
_PER = re.compile(
    r"\b(?:per|pour|por|je|pro|auf|na|на)(?: cada)? (1(?:0| 0)0[0 ]*\b|thousand|mille?\b|hundred thousand|million)"
)
_BASE = re.compile(r"\b(?:per|pour|por|je|auf) 1[0 ]+(?:surviv\w*|(?:live )?births|uberlebende\w*)")
_PER_WORDS = {"thousand": 1e3, "mil": 1e3, "mille": 1e3, "hundred thousand": 1e5, "million": 1e6}
_SEX_CODES = {"female": "f w v k ž fem frau nainen", "male": "m h man mann mies", "total": "t b tot"}
_GLUED_SEXES = {"female": "females female women", "male": "males male men", "total": "total both all e u g"}
_SEX_OF_CODE = {plain(code): sex for sex, codes in _SEX_CODES.items() for code in codes.split()}
_SYMBOLS = {"q": "probability", "m": "rate", "d": "deaths", "dx": "deaths", "e": "exposure", "ex": "exposure"}
# Neither R's `table$deaths` nor a dash that was saved in the wrong code page.
_CURRENCY = re.compile(r"(?<![âÃ])[£€¥]|\$(?![^\W\d]{2})")
_SUM_OF_MONEY = re.compile(r"[£$€¥] ?(?!1[ ,.]?000s?\))[1-9]|[1-9][\d.,]* ?[km]? ?[£$€¥]")
_NOT_NAMES = (*words.LEXICON[:-1], words.THOUSANDS, words.SURVIVORS, words.FILLER)


def unjoined(text: str) -> str:
    """`PopMale` as `Pop Male`."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)


def _has_letters(text: str) -> bool:
    return any(map(str.isalpha, text))


@lru_cache(maxsize=65536)
def roles_named(header: str) -> tuple[str, ...]:
    """The roles that a column of this name may have. Its cells decide among them."""
    if not _has_letters(header):
        return ()
    if plain(header) == "x":
        return ("age",)
    if plain(header) in ("name", "code"):
        return ("population",)
    if len(plain(header).split()) > 6:
        return ()
    return tuple(role for role, names in words.ROLES.items() if names.occur_in(f"{header} {unjoined(header)}"))


def is_total(label: str) -> bool:
    """Whether a label such as `Total` or `All ages` stands for the sum of the others."""
    return words.TOTAL.occur_in(label) and not any(map(str.isdigit, FOOTNOTE_MARK.sub("", uncoded(label))))


@lru_cache(maxsize=65536)
def sex_in(text: str) -> str | None:
    """The one sex that a text speaks of. A letter counts only beside a quantity, as in `deaths_f`."""
    for form in (text, unjoined(text)):
        female, male = words.FEMALE.occur_in(form), words.MALE.occur_in(form)
        if words.BOTH_SEXES.occur_in(form) or words.TOTAL.match(form):
            return "total"
        if female or male:
            return None if female and male else "female" if female else "male"
    tokens = plain(unjoined(text)).split()
    letters = {"f", "m"}.intersection(tokens)
    return _SEX_OF_CODE[letters.pop()] if len(letters) == 1 and len(tokens) < 9 and quantity_in(text) else None


def sexes_of(labels: Sequence[str]) -> list[str | None]:
    """The sex of each label. They are read together, as M is for mujeres when it stands beside H."""
    worded = set(filter(_has_letters, labels))
    codes = _SEX_OF_CODE | ({"m": "female"} if {"h", "m"} <= set(map(plain, worded)) else {})
    found = {
        x: codes.get(plain(x)) or sex_in(uncoded(x)) or sex_in(x) or ("total" if is_total(unjoined(x)) else None)
        for x in worded
    }
    return [found.get(label) for label in labels]


def per_in(text: str) -> float | None:
    """The 1,000 of `per 1,000`."""
    if match := _PER.search(re.sub(r"\b100 k\b", "100000", plain(unjoined(text)))):
        return _PER_WORDS.get(match[1]) or float(match[1].replace(" ", ""))
    if match := re.search(r"(10万|千)対", text):
        return 1e3 if match[1] == "千" else 1e5
    return (
        1e3
        if re.search(r"\u2030|\bpromille\b", text, re.IGNORECASE)
        else 1e2
        if re.search(r"\((in )?%\)|\bin %", text)
        else None
    )


def timing_in(text: str) -> str | None:
    """The kind of population that a text speaks of."""
    return next((kind for kind, names in words.TIMINGS.items() if names.occur_in(f"{text} {unjoined(text)}")), None)


def weighting_in(text: str) -> str:
    """`lives` or `amounts` if a text speaks of just one of them, else an empty text."""
    text = unjoined(text)
    lives, amounts = words.LIVES.occur_in(text), bool(words.AMOUNTS.occur_in(text) or _CURRENCY.search(text))
    if lives and amounts:  # A number of pensions ceased is one of lives.
        return "lives" * (words.MONEY.occur_in(text) and not ("amount" in plain(text) or _CURRENCY.search(text)))
    return "lives" if lives else "amounts" if amounts else ""


def weighting_of_caption(text: str) -> str:
    """The same for a title or a name, which may speak of money as in `Pensions above £5k`."""
    said = weighting_in(text)
    return "" if said == "amounts" and (words.BANDS.occur_in(text) or _SUM_OF_MONEY.search(text)) else said


@lru_cache(maxsize=65536)
def weighting_of_heading(text: str) -> str:
    """The same, where a word such as `pension` or `GBP` is enough."""
    is_money = words.MONEY.occur_in(unjoined(text)) and not words.LIVES.occur_in(unjoined(text))
    return weighting_in(text) or "amounts" * is_money


def weightings_listed(labels: Iterable[str]) -> bool:
    """Whether these are labels such as `Lives` and `Amounts`, which say nothing of deaths."""
    labels = set(labels)
    found = set(map(weighting_of_heading, labels))
    return found == {"lives", "amounts"} and "deaths" not in map(quantity_in, labels)


def is_only_a_weighting(text: str) -> bool:
    """Such as `By amounts`, which is no population's name."""
    return bool(weighting_in(text)) and not without_weighting(name_in(text))


def without_weighting(name: str) -> str:
    """`fund` of `fund_amounts`, and nothing of `Pensions ceased`."""
    text = re.sub(r"[-_]", " ", name)
    for phrases in (words.AMOUNTS, words.LIVES, words.CEASED, words.IN_FORCE):
        text = re.sub(phrases.pattern.pattern, "", text, flags=re.IGNORECASE)
    kept = " ".join(text.split())
    return "" if words.MONEY.match(kept) or plain(kept) in ("sum", "sums") else kept


@lru_cache(maxsize=65536)
def quantity_in(text: str) -> str | None:
    """The one quantity that a text speaks of."""
    return _quantity_named(text) or _quantity_of_a_fund(unjoined(text))


def _quantity_named(text: str) -> str | None:
    return _quantity_in(text) or _quantity_in(unjoined(text)) or _quantity_in(_unhyphenated(text))


def _unhyphenated(text: str) -> str:
    """Narrow columns break their words: `Sterbe- wahrschein-lichkeit`."""
    return re.sub(r"(?<=[^\W\d])[-\xad] ?(?=[a-zäöü])", "", text)


def _quantity_in(text: str) -> str | None:
    deaths, per = words.DEATHS.occur_in(text), per_in(text)
    if is_other_measure(text) and not deaths:
        return None
    if words.PROBABILITY.occur_in(text):
        return None if "mx" in plain(text).split() else "probability"
    if words.RATE.occur_in(text) or (per and (deaths or "mortal" in plain(text))):
        return None if "deaths and" in plain(text) else "rate"
    at_risk = "exposure" if words.EXPOSURE.occur_in(text) else "population" if words.POPULATION.occur_in(text) else None
    if deaths:
        return None if at_risk else "deaths"
    return at_risk


def _quantity_of_a_fund(text: str) -> str | None:
    """Such as `Pensions ceased` or `Lives in force`."""
    is_of_a_fund = weighting_of_heading(text) == "amounts" or re.search(r"lives|policies|claim|pension", plain(text))
    if not (is_of_a_fund and weighting_of_heading(text)) or len(plain(text).split()) > 6 or is_other_measure(text):
        return None
    if words.DEATHS.occur_in(text) or words.RATE.occur_in(text):
        return None
    return "deaths" if words.CEASED.occur_in(text) else "exposure" if words.IN_FORCE.occur_in(text) else None


def is_other_measure(text: str) -> bool:
    text = _BASE.sub("", plain(text))  # A quotient per 100,000 survivors is no number of survivors.
    return words.OTHER_MEASURES.occur_in(text) or words.SURVIVORS.occur_in(text)


def is_survivors(text: str) -> bool:
    """Whether this is a life table's lx, and neither its Lx nor a probability of surviving."""
    if re.search(r"(?<![A-Za-z])(?:n?L|[pP]|[Tt]) ?[(_]?x\b", text) or words.PROBABILITY.occur_in(text):
        return False
    is_other = words.RATE.occur_in(text) or words.DERIVED_MEASURES.occur_in(text) or "lived" in plain(text)
    return words.SURVIVORS.occur_in(_BASE.sub("", plain(_unhyphenated(text)))) and not is_other


def is_unwanted(label: str) -> bool:
    """Whether a column or row holds something else, such as life expectancy or a standard error."""
    return is_other_measure(label) or words.DERIVED_MEASURES.occur_in(label)


def quantities_of(labels: Sequence[str]) -> list[str | None]:
    """The quantity of each label. They are read together, as a life table's dx and ex are no deaths and exposure."""
    found = [None if is_unwanted(label) else quantity_in(label) or _symbol_in(label) for label in labels]
    # Beside `Exposure`, `Lives in force` is something else.
    kinds = [(kind, weighting_of_heading(x) == "amounts") for x, kind in zip(labels, found, strict=True)]
    is_guess = [bool(kind and quantity_in(x) and not _quantity_named(x)) for x, kind in zip(labels, found, strict=True)]
    named = {kind for kind, guess in zip(kinds, is_guess, strict=True) if not guess}
    found = [None if guess and kind in named else kind[0] for kind, guess in zip(kinds, is_guess, strict=True)]
    if any(re.search(r"\bN\W?x\b", label) for label in labels):  # Beside N(x), M(x) is a commutation function.
        found = [None if re.search(r"\bM\W?x\b", x) else kind for x, kind in zip(labels, found, strict=True)]
    if any(_SEX_OF_CODE.get(plain(label)) == "female" or plain(label) == "h" for label in labels):  # m is then a sex.
        found = [None if plain(label) == "m" else kind for label, kind in zip(labels, found, strict=True)]
    if any(words.SURVIVORS.occur_in(_BASE.sub("", plain(label))) for label in labels):
        if not set(RATES) & set(found):
            return ["survivors" if is_survivors(label) else None for label in labels]
        return [quantity if quantity in RATES else None for quantity in found]
    paired = {"deaths", "exposure"} <= set(found) and "probability" not in found
    unsure = [kind == "exposure" and not paired and not quantity_in(x) for x, kind in zip(labels, found, strict=True)]
    return [None if is_unsure else kind for kind, is_unsure in zip(found, unsure, strict=True)]


def _symbol_in(label: str) -> str | None:
    return _SYMBOLS.get(words.MALE.pattern.sub("", words.FEMALE.pattern.sub("", plain(label))).strip())


def bare_name(name: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from running it, or what Statistics Canada adds for deaths."""
    return re.sub(r"^'(?=[-=+@])|, place of (residence|occurrence)[ \d]*$", "", name)


def name_in(text: str) -> str:
    """A file's or sheet's name without sexes, quantities, dates and filler: `UK` of `UK male deaths`."""
    text = re.sub(r"(?i)(mid|person)[-_ ]years?|(both|all)[-_ ]sexes", " ", text)
    kept = []
    for token, gap in re.findall(r"([^\W\d_]+)([\W\d_]*)", text):
        parts = [part for part in unjoined(token).split() if not _is_filler(part)]
        if parts and not _is_filler(token):
            kept.append("".join(parts) + (gap if gap in ("-", "_", " & ") else " "))
    return "".join(kept).strip("-_ &")


def without_sex(name: str, sex: str) -> set[str]:
    """What a name may be without a mark of this sex that is glued to it: `qmort` for `qmortf`."""
    marks = "|".join(sorted(f"{_SEX_CODES[sex]} {_GLUED_SEXES[sex]}".split(), key=len, reverse=True))
    found = re.finditer(rf"(?i)(?:{marks})(?![^\W\d_])|(?<![^\W\d_])(?:{marks})", name)
    return {re.sub(r"\s+", " ", name[: mark.start()] + name[mark.end() :]).strip("-_ ") for mark in found}


def _is_filler(word: str) -> bool:
    return len(word) < 2 or any(names.match(word) for names in _NOT_NAMES)
