"""The words that title a heat list's columns, in English, German and Chinese."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Iterator
from enum import IntEnum
from functools import lru_cache

from sccflow.formats.cells.table import label

_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})


class Rank(IntEnum):
    """How far a title is trusted. Where two columns mean the same, the lower wins."""

    NAMED = 0  # by the shop's `columns`
    EXACT = 1  # the meaning's own name
    FIRM = 2  # read whatever its cells hold
    LIKELY = 3  # read if its cells fit
    WEAK = 4  # only a group's title, above the column's own


def _numbered(words: str) -> str:
    ends = ("", "no", "nr", "number", "id", "name")
    return " ".join(word + end for word in words.split() for end in ends)


def _by_word(spellings: dict[str, str]) -> dict[str, str]:
    pairs = ((word, key) for key, words in spellings.items() for word in words.split())
    return {word.casefold().translate(_UMLAUTS): key for word, key in pairs}


FIRM = _by_word(
    {
        "cast": _numbered("cast sequence seq") + " 浇次",
        "charge": _numbered("charge heat") + " 炉次 炉号",
        "caster": "caster casters",
        "setup": "setup setuptime",
        "release": "release releasetime releasedate",
        "due": "due duedate duetime deadline",
        "demand": "demand",
        "ladles": "ladles ladle",
    }
)
_LIKELY = _by_word(
    {
        "cast": "castsequence castingsequence castseq castgroup sequenz gießsequenz gießfolge "
        "guss abguss tundishsequence gießserie 浇次 连浇 连浇组 浇次计划",
        "charge": "melt schmelze schmelzen schmelz chargen schmelzcharge 炉次 炉 熔炼 熔次 "
        "炉次计划",
        "setup": "tundishchange tundishchangeover tundishturnaround turnaround changeover "
        "restrand restranding preparation castsetup castersetup sequencechange rüst rüsten umrüst "
        "verteilerwechsel sequenzwechsel prep sequencebreak gapbefore umbau 准备 调整 换中包 "
        "换中间包 中包更换 中间包更换 浇次间隔",
        "release": "earlieststart earliestbegin notbefore startnotbefore available availablefrom "
        "ready readyat readyfrom released releaseat hotmetalavailable hotmetalready "
        "frühesterstart frühesterbeginn früheststart frühestens frühestensab freigabe verfügbarab "
        "bereitab releasefrom releasedat startafter earliesttap earliestblow startfrühestens "
        "nichtvor 最早开始 最早开工 释放 就绪 可用 可开始 最早可开始",
        "due": "dueby dueat dueon requiredby requireddate requiredtime neededby needby needdate "
        "wantedby delivery deliverby deliverydue promised promisedby promise finishby completeby "
        "latestfinish latestend targetend targetfinish termin liefertermin liefer lieferung "
        "fällig fälligam fälligbis fälligkeit fälligkeits frist endtermin fertigbis "
        "fertigstellung fertigstellungs fertigstellungstermin spätestesende bedarfstermin "
        "wunschtermin dueatcaster required reqdate reqby needed shipby castby mustfinishby "
        "finishdue sollende spätestertermin spätestens spätestensbis benötigtbis 交货期 交期 交货 "
        "交付 交付期 截止 期限 要求完成 最晚完成 最迟完成 计划完成 需求日期 需求时间",
        "demand": "bedarf 需求 需求量",
        "ladles": "allowedladles pfanne pfannen 钢包",
        "grade": "grade steelgrade steel quality steeltype güte stahlgüte sorte stahlsorte "
        "stahlmarke werkstoff qualität 钢种 钢号 牌号 出钢记号",
        "route": "route routing processroute refiningroute path processpath weg prozessweg "
        "behandlungsweg fertigungsweg 路线 路径 工艺路线 工艺路径 精炼路线 精炼路径 精炼方式",
        "position": "position pos positionincast posincast positioninsequence posinseq "
        "placeincast orderincast orderinsequence seqincast sequenceincast noincast heatincast "
        "heatinsequence castposition castpos seqpos sequenceposition heatposition heatseq "
        "heatsequence heatorder castingorder reihenfolge gießreihenfolge folge sequenzposition "
        "positioninsequenz positionindersequenz heatinseq posinsequenz posinsequence nrinsequenz "
        "顺序 炉序 位置 浇次内顺序 浇次内序 浇注顺序 浇铸顺序 炉次顺序",
        "cast start": "caststart castingstart startofcast startofcasting startcast startcasting "
        "sequencestart seqstart casterstart gießbeginn gießstart angieß angießen anguss "
        "sequenzbeginn sequenzstart 开浇 浇次开始",
        "earliest": "earliestcaststart earliestcastingstart earliestcasting frühestergießbeginn "
        "最早开浇",
        "latest": "latestcaststart latestcastingstart latestcasting spätestergießbeginn 最晚开浇 "
        "最迟开浇",
        "weight": "weight weighting priorityweight tardinessweight latenessweight gewicht "
        "gewichtung 权重",
        "family": "family gradefamily steelfamily gradegroup familie gütegruppe gütefamilie "
        "stahlgruppe sortengruppe 钢种组 钢种族 钢族 钢类 钢种类别 钢种系列",
        "after": "after aftercast castafter follows predecessor predecessors nach nachsequenz "
        "vorgänger 前序浇次 前置浇次 紧前浇次 前序",
        "status": "status state heatstatus zustand 状态 炉次状态",
    }
)
MOMENTS = ("due", "release", "cast start", "earliest", "latest")
MEANINGS = (*dict.fromkeys([*FIRM.values(), *_LIKELY.values()]), "note")

NUMBERING = "number nummer name code num no nr id 编号 代码 名称 号".split()
COUNTING = ("", *"no nr lfdnr number nummer index order rank 序号".split())
DATE_WORDS = "date day datum tag 日期 日".split()
TIME_WORDS = "time times uhrzeit zeit zeiten 时间 时刻".split()
DURATION_WORDS = [*TIME_WORDS, *"duration minutes dauer 时长 用时 周期".split()]
_PLANNED = (
    "planned plan target requested required geplanter geplante geplant soll 计划 要求".split()
)

# Minutes in each unit. Other quantities have None.
UNITS: dict[str, float | None] = {
    word: factor
    for factor, words in (
        (1, "min mins minute minutes minuten minuty minuti minutos minut mn ' 分 分钟 мин минут"),
        (1, "h:mm hh:mm hh:mm:ss h:mm:ss hhmm"),
        (60, "h hr hrs hour hours std stunde stunden heures horas hod godz 小时 时 ч час"),
        (1 / 60, "s sec secs second seconds sek sekunden 秒 mm:ss m:ss"),
        (1440, "d day days tage 天"),
        (None, "t to ton tons tonne tonnes tonnen mt kg lb 吨 mm cm m 毫米 % °c °f ppm m/min kwh"),
    )
    for word in words.split()
}
_UNIT = re.compile(r"(.*?\S)(?:[\s_,/-]+(?:in )?[(\[]?|[(\[])(?:in )?([^\s_,()\[\]]+?)\.?[)\]]?")
_QUANTITY = re.compile(
    r"width|thick|length|weight|tonn|\btons?\b|mass|temp|speed|qty|quantity|count|number|\bn[or]\b"
    r"|\bid\b|code|order|item|slab|billet|bloom|piece|strand|shift|week|size|diam|section|format"
    r"|carbon|superheat|customer|price|cost|\bage\b|life|yield|volume|breite|dicke|länge|gewicht"
    r"|menge|anzahl|stück|nummer|auftrag|kunde|bramme|strang|schicht|woche|\bkw\b"
    r"|宽|厚|长度|重量|吨|温度|速|数|号|客户|断面|规格|班|量"
)


def _plain(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text[:300]).casefold().split())


def unit_named(text: str) -> str | None:
    """The unit in a cell that holds nothing else."""
    word = _plain(text).strip("()[]. ").removeprefix("in ")
    return word if word in UNITS else None


@lru_cache(maxsize=4096)
def split_unit(title: str) -> tuple[str, str | None]:
    """The title and its unit: LF (min) gives lf and min."""
    title = _plain(title)
    if (match := _UNIT.fullmatch(title)) and match[2] in UNITS:
        if match[2] not in ("day", "to") or title[-1] in ")]":  # "Due day" has no unit
            return match[1], match[2]
    if match := re.fullmatch(r"(hours|stunden|seconds|sekunden) (.+)", title):
        return match[2], match[1]
    if match := re.fullmatch(r"(.+?)(小时|分钟|秒)", title):
        return match[1], match[2]
    return title, None


def without(word: str, affixes: Iterable[str]) -> Iterator[str]:
    """`word` less one of `affixes`, at either end."""
    for affix in affixes:
        if word != affix:
            yield from {word.removesuffix(affix), word.removeprefix(affix)} - {word}


def languages(title: str) -> list[str]:
    """The parts of a title such as "Heat / Schmelze" or "炉次 Heat"."""
    parts = re.split(r"[/|()\[\]]|(?<=[a-z.]) ?(?=[一-鿿])|(?<=[一-鿿]) ?(?=[a-z])", _plain(title))
    return [part.strip() for part in parts if label(part)]


@lru_cache(maxsize=4096)
def meaning(title: str) -> tuple[str, Rank] | None:
    """The field that a title names."""
    bare, unit = split_unit(title)
    word = label(re.sub(r"[\s_,/(\[]+(time|duration)[)\]]?$", "", bare))
    if (key := FIRM.get(word)) and (unit is None or UNITS[unit] or key == "demand"):
        firm = unit is None or UNITS[unit] == 1 or key in ("setup", *MOMENTS)
        return key, Rank.LIKELY if not firm else Rank.EXACT if key == word else Rank.FIRM
    if key := _likely(label(bare)):
        return key, Rank.LIKELY
    parts = languages(bare)
    if len(parts) > 1 and (key := _likely(label(parts[0]))) and not re.search("utc|gmt", bare):
        others = {_likely(label(part)) for part in parts[1:]}
        is_aside = len(parts) == 2 and bare[-1] in ")]"  # Due (local)
        if others == {key} or (others == {None} and is_aside and key in MOMENTS):
            return key, Rank.LIKELY
    return None


def _likely(word: str) -> str | None:
    word = word.translate(_UMLAUTS)
    for stem in (word, *without(word, _PLANNED)):
        if key := _known(stem):
            return key
        for rest in without(stem, NUMBERING):
            if (key := _known(rest)) and key not in ("setup", "demand", "weight", *MOMENTS):
                return key
        for rest in without(stem, ("datetime", "dateandtime", *DATE_WORDS, *DURATION_WORDS)):
            if (key := _known(rest)) in ("setup", *MOMENTS):
                return key
    return None


def _known(word: str) -> str | None:
    return _LIKELY.get(word) or FIRM.get(word)


def is_quantity(title: str, unit: str | None) -> bool:
    """Does the title name something that is counted or measured, and is no time?"""
    if unit and not (UNITS[unit] and _plain(title).endswith(" min")):  # "Width min" is a least
        return UNITS[unit] is None
    return bool(_QUANTITY.search(_plain(title)))


def speaks_of_time(title: str, unit: str | None) -> bool:
    return bool(UNITS[unit]) if unit else any(word in label(title) for word in DURATION_WORDS)
