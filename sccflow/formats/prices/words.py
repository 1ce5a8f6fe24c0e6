"""The words of price tables: titles, units, zones and weekdays."""

from __future__ import annotations

import re
import unicodedata
from contextlib import suppress
from datetime import UTC, timedelta, timezone, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from sccflow.formats.tables.titles import OFFSET, Rank, without_accents


def _any(whole: str, parts: str = "") -> re.Pattern[str]:
    """For text from `spaced`. `whole` must be words of it, and `parts` may stand inside one."""
    return re.compile("|".join([rf"\b({'|'.join(whole.split())})\b", *parts.split()]))


_OCTOPUS = r"value\s(in|ex)c\svat"  # its rates are in pence per kWh, and do not say so
_PRICE = _any(
    r"rrp l?b?mp lbmp spp mcp smp ptf pun hoep usep pld rce pml rates? costs? cen[ay] ar hind",
    r"pri[cjxs] preis prezz preci preco pret\b hinta kaina fiyat tarif цена 价 価格 가격 "
    + _OCTOPUS,
)
OTHER = _any(  # numbers that stand beside prices
    "version id ptid flag loss(es)? congestion mw gw kw co2 t r?avg average rolling",
    r"volum demand menge leistung quantit 量",
)
TIME = _any(
    "mtu he hr ora hora heure uur ure saat tarih dato data fecha day tag from von od do to bis sp",
    "time date datum zeit interval period deliver liefer hour stunde hodin godzin tunti aika block "
    "start begin anfang minut 时 日 時 час время дата",
)
HOUR = _any("he hr h ora hora heure uur ure saat", "hour stunde hodin godzin tunti 小时 시간 час")
START = _any("from von ab od van fra fran desde dalle", "^de$ start begin anfang debut inici 开始")
END = _any(
    "he to till?l? until bis do tot hasta alle fine? ende? ending slut+ koniec konec bitis",
    r"\b(end|eind|slutt?)(tim|dat|zeit|tij?d) hourending \bloppu конец окончан 结束 终 終了",
)
AREA = _any("area zone zona region node hub country land gebiet", "pricearea gebotszone omrade")
DELIVERY = re.compile("deliver|liefer|livraison|entrega|consegna|dostaw|dodav")
NOT_DELIVERY = re.compile("creat|updat|publi|issue|modif|erstell|emision")
SPAN_MARK = r"\s*(?:[-–—~]|\bto\b|\bbis\b|\ba\b|\bau\b|\bthrough\b|至)\s*"

_KWH = re.compile(r"\bk ?w ?h|kilowatt|квт|千瓦时|/ ?度")
_MWH = re.compile(r"\bm ?w ?h|megawatt|мвт|兆瓦时")
_CENTS = _any(
    r"c?ts? (euro?|usd?)(c|cts?|cents?) (c|pp?)(?=\s((per|eur|usd)\s)?k) gbx pence ore øre rp "
    "cent(s|u|i|ow|imes?|imos?|esimi|avos?)? rappen snt senti gr grosz[ey]? kurus paise hal "
    "filler bani коп",
    r"¢ €\s?ct?\b \bc\s?€ 分\s?/",
)
_CURRENCY = re.compile(r"[€$£]|\b(eur|euro|usd|dollars?|gbp|chf)\b")

_TWELVE = re.compile(r"(?i)(?:12(?::00)? )?\b(noon|midnight)")
_OFFSETS = {
    name: hours
    for hours, names in (
        (0, "UTC GMT WET"), (1, "CET MEZ BST WEST"), (2, "CEST MESZ EET"), (3, "EEST MSK"),
        (9, "JST KST"), (10, "AEST"), (11, "AEDT"), (-4, "EDT"), (-5, "EST CDT"), (-6, "MDT"),
        (-7, "MST PDT"), (-8, "PST"),
    )
    for name in names.split()
}  # fmt: skip
# CST and IST are left out, since each names several zones. They are taken as the shop's.
ZONE_MARK = re.compile(rf"\s*\(?\b({'|'.join([*_OFFSETS, 'CST', 'IST'])})\b\)?(?![+-]\d)")
_CLOCKS = {
    "Europe/Berlin": "ces?t|mes?z|central european",
    "Europe/Helsinki": "ees?t|eastern european",
    "Europe/London": "bst|wet",
    "America/New_York": "(?<!australian )eastern(?! standard)|ept|edt",
    "America/Chicago": "central (prevailing|time)|cpt|cdt",
    "America/Denver": "mpt|mdt",
    "America/Los_Angeles": "pacific|ppt|pdt",
}

_DAYS = (
    "monday tuesday wednesday thursday friday saturday sunday",
    "montag dienstag mittwoch donnerstag freitag samstag sonntag",
    "lundi mardi mercredi jeudi vendredi samedi dimanche",
    "lunes martes miercoles jueves viernes sabado domingo",
    "lunedi martedi mercoledi giovedi venerdi sabato domenica",
    "maandag dinsdag woensdag donderdag vrijdag zaterdag zondag",
    "周一 周二 周三 周四 周五 周六 周日",
)
_MONTHS = (
    "january february march april may june july august september october november december",
    "januar februar marz april mai juni juli august september oktober november dezember",
)
_DAY_SETS = {  # "Werktag" is left out: by law it includes Saturday, and in many tariffs it does not
    "mon-fri": r"^m-f$|week ?days?|work(ing)? ?days?|wochentags?e?|工作日|平日",
    "sat-sun": r"week-? ?ends?|wochenende|周末",
    "mon-sun": r"^(all( days| week)?|daily|every ?day|taglich|alle( tage)?|tous les jours|每天)$",
}
HOLIDAYS = re.compile(r"(public |bank )?holidays?|feiertage?s?|(jours )?feries|festiv[oi]s?|节假日")
DAY_TITLE = re.compile(
    r"^((week)?days?( type| of .*week)?|(wochen)?tage?|jours?|dias?|giorn[oi]|dag(en)?|dzien|dni)$"
)
SEASON_TITLE = _any("seasons? saison months? monate? mois temporada stagione 季节")
OTHERWISE = re.compile(r"\b(other|otherwise|rest|else|sonst\w*|ubrige\w*)\b")


def folded(text: str) -> str:
    """In small letters and without accents."""
    return unicodedata.normalize("NFC", without_accents(text[:300].casefold()))


@lru_cache(maxsize=4096)
def spaced(text: str) -> str:
    """Its words: SpotPriceEUR gives spot price eur."""
    text = re.sub(r"(?i)([km])wh", lambda unit: f" {unit[0].lower()}", text[:300])
    text = folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text))
    return " ".join(re.findall(r"[^\W_]+|[€$£¢]|/(?= ?[度千兆])", text))


def price_rank(title: str) -> Rank | None:
    """An average is a price too, but the table's own price comes first."""
    text = spaced(title)
    per_energy = unit_factor(title) and (
        _CURRENCY.search(text) or re.search(r"/|(\b|_)(per|pro|je)(\b|_)", title)
    )
    if not (per_energy or _PRICE.search(text) or _CURRENCY.fullmatch(text)):
        return None
    other = r"\b(version|id|flag|area|loss(es)?|congestion|(exchange|fx|tax|vat) rate)\b"
    if re.search(other, text) and not per_energy:
        return None
    weak = re.search("loss|congestion|volum", text) if per_energy else OTHER.search(text)
    weak = weak or re.search("system energy|component", text)  # a part of a nodal price
    weak = weak or (None if per_energy else re.search(r"\bcosts?\b", text))
    return Rank.WEAK if weak else Rank.LIKELY


@lru_cache(maxsize=4096)
def unit_factor(text: str) -> float | None:
    """What turns a price in the unit that `text` names into one per MWh."""
    # In capitals, CT and GR are places or zones. GBp is pence.
    words = spaced(re.sub(r"\b(CT|GR)\b(?![ /]*[kK][wW])", "", text).replace("GBp", "p"))
    cents = bool(_CENTS.search(words) or re.search(_OCTOPUS, words))
    if _MWH.search(words):
        return 0.01 if re.search(r"\b(ct|cents?|pence) (per )?mwh", words) else 1
    return 10 if cents else 1000 if _KWH.search(words) else None


def in_hard_currency(text: str) -> bool:
    """Whether we know roughly what a MWh costs in it."""
    return bool(_CURRENCY.search(spaced(text)))


def in_digits(text: str) -> str:
    """With noon and midnight as times."""
    return _TWELVE.sub(lambda word: "12 pm" if word[1].lower() == "noon" else "12 am", text)


def fixed_zone(name: str) -> tzinfo | None:
    if offset := OFFSET.search(name):
        ahead = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(ahead if offset[1] == "+" else -ahead)
    return timezone(timedelta(hours=_OFFSETS[name])) if name in _OFFSETS else None


def zone_named(text: str) -> tzinfo | None:
    """In a title, CET stands for the clock that changes to CEST."""
    if place := re.search(r"[A-Z][a-z]+/[A-Z][A-Za-z_]+", text):
        with suppress(ZoneInfoNotFoundError, ValueError):
            return ZoneInfo(place[0])
    words = spaced(text.replace("(ET)", " EPT").replace("(CT)", " CPT"))
    for name, marks in _CLOCKS.items():
        if re.search(rf"\b({marks})\b", words):
            return ZoneInfo(name)
    if OFFSET.search(text):
        return fixed_zone(text)
    if re.search(r"(utc|gmt)\b|\b(utc|gmt)", words):
        return UTC
    text = re.sub("(?i)eastern standard|_est$", " EST", text)
    return next(filter(None, map(fixed_zone, re.findall(r"\b(?!WEST)[A-Z]{3,4}\b", text))), None)


def weekdays(text: str) -> frozenset[int] | None:
    """From Mon-Fri, "Sa, So" or weekends, with Monday as 0. Holidays are no weekday."""
    text = folded(text).replace("星期", "周")
    for days, words in _DAY_SETS.items():
        text = re.sub(words, days, text)
    if HOLIDAYS.search(text) and not (text := HOLIDAYS.sub("", text).strip(" ,&+/")):
        return frozenset()
    return _listed(text, _DAYS)


def months(text: str) -> frozenset[int] | None:
    """From Jun-Sep, with January as 0."""
    text = re.sub(r"^(all year|year.round|ganzjahrig)$", "jan-dec", folded(text))
    return _listed(text, _MONTHS) if len(text) > 2 else None


def _listed(text: str, languages: tuple[str, ...]) -> frozenset[int] | None:
    parts = re.split(r"[,;/&+、]|\b(?:and|und|et|y|e)\b", text.replace(".", ""))
    spans = [re.split(SPAN_MARK, part.strip()) for part in parts if part.strip()]
    for names in map(str.split, languages):
        places = {
            word: k
            for span in spans
            for word in span
            for k, name in enumerate(names)
            if len(word) > 1 and (name.startswith(word) or word == f"{name}s")
        }
        if spans and all(len(span) < 3 and {*span} <= places.keys() for span in spans):
            ends = [(places[span[0]], places[span[-1]]) for span in spans]
            count = len(names)
            return frozenset((a + k) % count for a, b in ends for k in range((b - a) % count + 1))
    return None
