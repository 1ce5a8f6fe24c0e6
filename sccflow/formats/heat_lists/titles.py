"""The words that title a heat list's columns, in English, German and Chinese."""

from __future__ import annotations

import re
from functools import lru_cache

from sccflow.formats.cells.table import label
from sccflow.formats.tables.titles import (
    DATE_WORDS,
    DURATION_WORDS,
    NUMBERING,
    UNITS,
    Rank,
    languages,
    plain,
    split_unit,
    without,
)

_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})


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
_OF_BOOKS = _by_word(
    {
        "width": "width slabwidth castwidth castingwidth orderwidth orderedwidth mouldwidth "
        "moldwidth widthmm breite brammenbreite gießbreite 宽 宽度 板坯宽度 铸坯宽度",
        "postpone": "postpone postponement postponeprice postponecost postponepenalty "
        "postponementprice postponementcost postponementpenalty priceofpostponing "
        "verschiebekosten verschiebungskosten 延期成本 推迟成本",
        "count": "count anzahl",
        "tonnes": "t tonnes tonne tons tonnage tonnen orderedtonnes ordertonnes 吨 吨数 吨位",
        "order": _numbered("order salesorder customerorder auftrag auftrags")
        + " auftragsnummer 订单 订单号 合同号",
    }
)
OF_BOOKS = tuple(dict.fromkeys(_OF_BOOKS.values()))
MEANINGS = (*dict.fromkeys([*FIRM.values(), *_LIKELY.values()]), *OF_BOOKS, "note")
FOR_BOOKS = "To have casts formed, give the shop `sequencing`."
QUANTITY = "quantity"  # of heats or of tonnes: the title does not say
IN_TONNES = dict.fromkeys("t to ton tons tonne tonnes tonnen mt 吨".split(), 1.0) | {"kg": 0.001}
IN_MILLIMETRES = {"mm": 1.0, "毫米": 1.0, "cm": 10.0, "m": 1000.0}
_AMOUNT = re.compile(
    r"(order(ed)?|auftrags|bestell|订单)?(quantity|qty|amount|weight|menge|gewicht|数量|重量)"
)

_PLANNED = (
    "planned plan target requested required geplanter geplante geplant soll 计划 要求".split()
)

_QUANTITY = re.compile(
    r"width|thick|length|weight|tonn|\btons?\b|mass|temp|speed|qty|quantity|count|number|\bn[or]\b"
    r"|\bid\b|code|order|item|slab|billet|bloom|piece|strand|shift|week|size|diam|section|format"
    r"|carbon|superheat|customer|price|cost|\bage\b|life|yield|volume|breite|dicke|länge|gewicht"
    r"|menge|anzahl|stück|nummer|auftrag|kunde|bramme|strang|schicht|woche|\bkw\b"
    r"|宽|厚|长度|重量|吨|温度|速|数|号|客户|断面|规格|班|量"
)
_HEATS = re.compile(
    r"(heats|charges|melts|schmelzen|chargen)($|in|per|pro|je|anz|zahl)|coul[ée]es|coladas|colate"
    r"|corridas|taveb|wytopów|плавок|炉次?数|(heat|charge|schmelz|melt)(count|qty|quantity|anzahl|zahl)"
)
_COUNT = re.compile(
    r"(n|no|nr|num|number|anzahl|anz)?(of|der)?(heats|charges|melts|schmelzen|chargen)|炉次?数"
    r"|(heat|charge|schmelz|melt)(s|e?n)?(count|qty|quantity|anzahl|zahl)"
)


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


def book_meaning(title: str) -> str | None:
    """The field that a title names in an order book only."""
    bare, unit = split_unit(title)
    word = label(re.sub(r"[(\[]?([€$£¥]|\b(eur|usd|gbp|cny)\b)[)\]]?", "", bare))
    if _AMOUNT.fullmatch(word):
        return "tonnes" if unit in IN_TONNES else None if unit else QUANTITY
    if not unit and _COUNT.fullmatch(word):
        return "count"
    if _OF_BOOKS.get(re.sub("(per)?heat$", "", word)) == "postpone":
        return None if unit else "postpone"  # a price has no unit, such as days
    key = _OF_BOOKS.get(word.translate(_UMLAUTS))
    return "tonnes" if unit in IN_TONNES and (key == "order" or word == "ordered") else key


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
    if unit and not (UNITS[unit] and plain(title).endswith(" min")):  # "Width min" is a least
        return UNITS[unit] is None
    return bool(_QUANTITY.search(plain(title)))


def counts_heats(title: str) -> bool:
    return bool(_HEATS.search(label(title)))


def speaks_of_time(title: str, unit: str | None) -> bool:
    return bool(UNITS[unit]) if unit else any(word in label(title) for word in DURATION_WORDS)
