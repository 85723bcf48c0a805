"""The words that headers, titles and labels use, in the languages of the larger statistics offices."""

# ruff: noqa: RUF001  (other alphabets are meant)

import re
import unicodedata
from functools import lru_cache
from typing import ClassVar

_FIRST_UNSPACED_SCRIPT = "\u1100"
_TRANSLITERATION = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "ø": "oe", "æ": "ae", "å": "aa"})


@lru_cache(maxsize=65536)
def plain(text: str) -> str:
    """Lower-case words and numbers with single spaces between: no accents, no punctuation, and `q(x)` as `qx`."""
    letters = "".join(c for c in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(c))
    words = " ".join(re.findall(r"[^\W\d_]+|\d+", letters))
    return re.sub(r"\b(?:n ?)?([mqdle]) ?x(?: n| ?t)?\b", r"\1x", words)


def _written_forms(phrase: str) -> set[str]:
    """With `ae` for `ä`, and for a long word without its accented letter, as programs that know only ASCII write."""
    stripped = phrase.encode("ascii", errors="ignore").decode()
    is_telling = len(stripped.rstrip("*")) == len(phrase.rstrip("*")) - 1 >= 5
    return {phrase, phrase.translate(_TRANSLITERATION), stripped if is_telling else phrase}


class Words:
    """Phrases with commas between. A closing * stands for the rest of a word."""

    # Every word of every instance as it is spelt, by which damaged ones are repaired.
    spellings: ClassVar[set[str]] = set()

    def __init__(self, phrases: str) -> None:
        self.spellings.update(re.findall(r"[^\W\d_]+\*?", phrases))
        forms = {form for phrase in phrases.split(",") for form in _written_forms(phrase.strip())}
        stems = sorted(((plain(form), form.endswith("*")) for form in forms), key=lambda s: (-len(s[0]), s))
        spaced = "|".join(stem + (r"\w*" if is_open else "") for stem, is_open in stems)
        unspaced = [stem for stem, _ in stems if stem >= _FIRST_UNSPACED_SCRIPT]
        self.pattern = re.compile("|".join([rf"\b(?:{spaced})\b", *unspaced]))

    def occur_in(self, text: str) -> bool:
        return bool(self.pattern.search(plain(text)))

    def match(self, text: str) -> bool:
        return bool(self.pattern.fullmatch(plain(text)))


FEMALE = Words(
    "female, females, women, woman, girls, weiblich*, frauen, femme, femmes, féminin*, mujer, mujeres, femenin*, "
    "femmin*, donne, mulher*, vrouw*, kvinn*, kvinder, naiset, kobiet*, ženy, ženske, nők, femei, kadın, женщин*, "
    "konur, naised, moterys, sievietes, dones, женский, γυναίκες, 女, 女性, 여자, fltper"
)
MALE = Words(
    "male, males, men, boys, männlich*, männer, homme, hommes, masculin*, hombre, hombres, varones, maschi*, "
    "uomini, homens, homem, mannen, menn, mænd, miehet, mężczy*, muži, moški, férfi*, bărbați, erkek, мужчин*, "
    "karlar, mehed, vyrai, vīrieši, мужской, άνδρες, 男, 男性, 남자, mltper"
)
BOTH_SEXES = Words(
    "both sexes, all sexes, unisex, beide geschlechter, deux sexes, ambos sexos, ambos os sexos, båda könen, "
    "begge kjønn, begge køn, bägge könen, both genders, оба пола, 男女計, bltper"
)
TOTAL = Words(
    "total*, totaal, all, both, persons, all persons, people, sum, summe, subtotal, grand total, overall, combined, "
    "insgesamt, gesamt, zusammen, alle, ensemble, tous, todos, todas, ambos, i alt, samtliga, yhteensä, ogółem, razem, "
    "totalt, skupaj, kokku, ukupno, celkem, spolu, összesen, toplam, всего, σύνολο, 総数, 合計, 合计, 계"
)
UNKNOWN = Words(
    "unk, unknown, 999, other, divers, not stated, ns, not specified, unspecified, not reported, missing, unbekannt*, "
    "ohne angabe, inconnu*, non déclaré, desconocid*, no consta, no especificad*, ignorad*, ignot*, non indicat*, "
    "onbekend, okänd, ukjent, uoplyst, nieznan*, неизвест*, 不詳, "
    "no indication, not known, not indicated, not given, not available, not recorded, no information, no answer, "
    "undetermined, indeterminate, unstated, keine angabe*, sans indication, non précisé, indéterminé*, "
    "senza indicazione, non specificat*, sconosciut*, sin especificar, não informad*, uoppgitt, uppgift saknas, "
    "tuntematon, nezjištěno, ismeretlen, 미상"
)

ROLES = {
    "cohort": Words("cohort*, birth year, year of birth, yob, geburtsjahr*, kohorte, année de naissance, génération"),
    "width": Words("age width, width, age grp span, agegrpspan, age interval, ageinterval, age span"),
    "step": Words("year step"),
    "age": Words(
        "age, ages, agegr*, ageclass, alder, alders*, aldur, vanus, starost, alter, alters*, lebensalter, edad*, età, "
        "idade*, leeftijd*, ålder, ikä, wiek, věk, életkor, korév, vârsta, yaş, возраст, ηλικία, 年齢, 年龄, 연령"
    ),
    "year": Words(
        "year, years, yr, time, period*, date, jahr, jahre, berichtsjahr, kalenderjahr, zeit, stichtag, année*, año, "
        "anno, ano, jaar, år, tid, aasta, leto, 時間軸, 시점, vuosi, rok, év, yıl, год, έτος, 年, 年次, 年份, 연도"
    ),
    "sex": Words(
        "sex, sexes, gender, geschlecht, sexe, sexo, sesso, geslacht, kön, køn, kjønn, sukupuoli, płeć, pohlaví, "
        "cinsiyet, пол, φύλο, 性別, 性别, 성별"
    ),
    "population": Words(
        "country, countries, geo, geopolitical, location, region*, area, state, province, territor*, nation, popname, "
        "iso, county, entity, land, bundesland, gebiet, kanton, pays, país, paese, provincia, kraj, страна, регион, "
        "geography, bundesländer, canton, comunidad*, provincias, fylke, alue, område, regio, 都道府県, 地域"
    ),
}

PROBABILITY = Words(
    "qx, probab*, prob, probs, probdeath, deathprob*, sterbewahrscheinlichkeit*, quotient*, sterftekans*, dödsrisk*, "
    "dødssannsynlighet*, prawdopodobieństwo, riesgo de muerte, вероятность, "
    "dødshyppighed*, kuolemanvaara, risk of death, death risk*, mortality risk*"
)
RATE = Words(
    "mx, rate, rates, deathrate*, asdr, asmr, hazard, sterberate*, sterbeziffer*, mortalitätsrate*, taux, tasa, tasas, "
    "tasso, tassi, taxa, taxas, sterftecijfer*, dödstal, коэффициент*, 死亡率, 사망률"
)
EXPOSURE = Words(
    "exposure*, exposed, expo, expos, exposition*, exposición, esposizione, person years, personyears, pyrs, at risk, "
    "etr, risk time, personenjahre, personnes années"
)
DEATHS = Words(
    "death, deaths, décédé*, died, dead, magec, gestorben*, sterbefälle, todesfälle, verstorbene, tote, décès, "
    "sterfte, defuncion*, muertes, fallecid*, decessi, morti, óbitos, mortes, overleden*, sterfgevallen, döda, døde, "
    "dødsfall, kuolleet, zgony, zemřelí, halálozás*, decese, ölüm*, умерши*, θάνατοι, 死亡, 死亡数, 사망자"
)
POPULATION = Words(
    "population, populations, pop, pops, popn, pjan*, inhabitants, bevölkerung*, wohnbevölkerung, einwohner*, "
    "habitant*, población, popolazione, população, bevolking, folkmängd, medelfolkmängd, befolkning*, folketal, "
    "folkemengde, väestö, väkiluku, ludność, obyvatel*, népesség, populația, nüfus, населени*, πληθυσμός, 人口, 인구"
)
AMOUNTS = Words(
    "amount, amounts, amt, amts, sum assured, sums assured, sum insured, sums insured, sum at risk, sums at risk, "
    "pension ceas*, pensions ceas*, pension exposed, pensions exposed, montant, montants, capitaux, betrag, beträge, "
    "versicherungssumme*, rentensumme*, bedrag, bedragen, importe, importes, importi"
)
# These mean amounts in a heading. In a title they may only name the fund.
CURRENCIES = ("gbp", "eur", "usd", "chf", "cad", "aud")
MONEY = Words(
    f"pension, pensions, annuity, annuities, benefit, benefits, weighted, {', '.join(CURRENCIES)}, rente, renten"
)
LIVES = Words("lives, headcount, heads, policies, number, numbers, count, counts, no of, nombre, têtes, anzahl, aantal")
# With these, or with a sum of money, a caption tells whose table it is and not what it counts.
BANDS = Words("over, under, above, below, up to, band, bands, high*, low*, large*, small*, more than, less than")
# These mean deaths and exposure only beside a word for lives or amounts.
CEASED = Words("ceased, ceasing, cessation*, claim, claims, claimed, actual, released, terminated")
IN_FORCE = Words("in force, inforce, in payment, assured, insured")
TIMINGS = {
    "population_midyear": Words(
        "mid year, midyear, mid, average, mean, 1 july, july 1, 1st july, 30 june, june 30, durchschnitt*, "
        "jahresdurchschnitt*, mittlere, moyenne, media, 1 de julio, gemiddelde, medelfolkmängd"
    ),
    "population_jan1": Words(
        "pjan*, 1 jan*, 01 jan*, 1st jan*, 1st of jan*, 1er jan*, jan 1, january 1, january pop*, jan pop*, "
        "population jan*, pop jan*, 1 de enero, 1 gennaio, 1 o gennaio, 1 de janeiro, start of year, "
        "start of the year, beginning of the year, beginning of year, jahresanfang, jahresbeginn, 1 января"
    ),
    "population_dec31": Words(
        "31 dec*, 31st dec*, dec 31, december 31, 31 dez*, 31 dic*, 31 de dic*, 31 de dez*, 31 12, end of year, "
        "end of the year, year end, jahresende, 31 декабря"
    ),
}
SURVIVORS = Words(
    "lx, surviv*, überlebende*, superviv*, sopravviv*, left alive, levenden, "
    "kvarlevande, overlevende, elossa olevat, sobreviv*, 生存数"
)
LIFE_TABLE = Words(
    "life table*, lifetable*, sterbetafel*, periodensterbetafel*, table de mortalité, tables de mortalité, "
    "tabla de mortalidad, tablas de mortalidad, tavola di mortalità, tavole di mortalità, overlevingstafel*, "
    "livslängdstabell*, dødelighetstabell*, dødelighedstavle*, 生命表"
)
OTHER_MEASURES = Words(
    "expectan*, lifexp, lebenserwartung, espérance, esperanza, lived, number dying, births, birth rate*, fertility, "
    "migra*, immigra*, emigra*, marriage*, growth, improvement, levensverwachting, speranza, "
    "medellivslängd, levealder, middellevetid, elinajanodote, 平均余命"
)
DERIVED_MEASURES = Words(
    "log, ln, logmx, logit, lower, upper, ci, se, error, deviation, variance, adjusted, standardi*, ratio, share, "
    "of total, percentage of, change, cumulative, expected, fitted, flag*, status, id, excess"
)
VALUE = Words("value, values, obs value, count, counts, number, n, wert, anzahl, valeur, nombre, valor, valore, antal")
THOUSANDS = Words("thousands, in 1000, in 1 000, 000 s, x 1000, x 1 000, ths, tausend, milliers, en miles, migliaia")
PROJECTED = Words(
    "project*, forecast*, predict*, fitted, medium variant, high variant, low variant, prognos*, vorausberechnung*, "
    "proyecci*, proiezion*, projeç*"
)
SUMMARY = Words(
    "mean, median*, average, durchschnitt*, mittel*, moyen*, medio, media, gemiddeld*, expectan*, of which, davon, "
    "darunter, dont, standardi*, adjusted, crude, ratio, 再掲"
)
# The age on the last day of the year, which for deaths is the age reached in it.
AGE_AT_YEAR_END = Words(
    "age at the end of the year, age at end of year, age at year end, age on 31 dec*, age at 31 dec*, "
    "âge au 31 déc*, alter am jahresende, alter am 31 12, leeftijd op 31 dec*, ålder vid årets slut, "
    "alder ved utgangen av året, edad a 31 de dic*"
)
AGE_REACHED = Words(
    "age reached, age attained in the year, age attained during, age nearest birthday, âge atteint, âges atteints, "
    "différence de millésime*, erreichtes alter, erreichten alter*, età raggiunta, edad alcanzada, bereikte leeftijd"
)
AGE_COMPLETED = Words(
    "complet, completed, last birthday, révolu*, vollendet*, erfüllt*, compiut*, cumplid*, exact age, âge exact, "
    "atteint au 1 er, reached on 1 jan*"
)
SUBGROUPS = Words(
    "cause, causes, icd, race, ethnic*, hispanic, todesursache*, causa, causas, marital, education*, citizenship"
)
ALL_CAUSES = Words("all causes, all cause, toutes causes, todas las causas, tutte le cause, a r v y, a 00 y 89")
UPPER_END = Words("to, end, upper, max, high, bis")
PARTIAL = Words("partial, incomplete, ytd, year to date")
BY_COHORT = Words(
    "cohort life*, cohort mortality, cohort death*, cohort rate*, cohort qx, cohort mx, cmx, generationensterbetafel*"
)
NOT_DATA = Words("graph*, chart*, figure*, info*, notes, contents, cover*, readme, metadata, t cs, summary, structure")
FILLER = Words(
    "sheet, table, tables, tab, tabelle, tabla, feuil, feuille, hoja, foglio, blad, data, dataset, file, export, "
    "download, output, out, input, part, copy, final, provisional, revised, old, new, latest, release, update*, clean, "
    "raw, long, wide, converted, by, and, of, the, per, for, in, on, at, to, und, nach, par, et, por, de, age, ages, "
    "year, years, sex, single, annual, period, life, lifetable*, mortality, mort, central, crude, specific, hist, "
    "historical, tr, number, count, counts, registered, registrations, estimate*, resident, estat, demo, filtered, "
    "linear, tabular, custom, en, hmd, stats, csv, txt, st, total*, persons, both, all, wpp, mid, midyear, average, "
    "jan, january, dec, december"
)
LEXICON = (FEMALE, MALE, BOTH_SEXES, TOTAL, PROBABILITY, RATE, EXPOSURE, DEATHS, POPULATION, *ROLES.values())
