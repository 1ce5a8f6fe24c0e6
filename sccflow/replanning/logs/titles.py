"""The words that title a log's columns."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import lru_cache

from sccflow.formats.cells.table import Row
from sccflow.formats.heat_lists.titles import meaning as in_heat_lists
from sccflow.formats.tables.header import Kind
from sccflow.formats.tables.titles import Rank, Title, languages, split_unit, without_accents
from sccflow.model import limits

# A title is any run of these, as in ACT_START_DT, Istbeginn or 实际开始时间.
_SPELLINGS = {
    "heat": "heat ht charge melt schmelze schmelz schmelzen chargen coulée colada colata corrida "
    "wytop wytopu tavba tavby smelt döküm плавка плавки 炉次 炉号 熔炼号 チャージ 히트 차지",
    "machine": "machine unit station equipment equip eqp eqpt resource aggregate facility asset "
    "workcenter workcentre vessel device maschine aggregat anlage anlagen arbeitsplatz équipement "
    "poste installation máquina equipo equipamento unidad unidade macchina impianto maszyna "
    "urządzenie agregat stroj zařízení makine ekipman агрегат агрегата установка оборудование "
    "设备 工位 机器 机组 設備 설비",
    "start": "start started starts begin began begun beg beginn anfang von from since début inicio "
    "comienzo desde inizio początek rozpoczęcie rozpoczęcia začátek zahájení başlangıç başlama "
    "aanvang начало начала 开始 起始 开工 進站 进站 開始 시작",
    "end": "end ended ends finish finished completed completion until to ende bis fin "
    "final fim término hasta fine koniec zakończenie zakończenia konec ukončení bitiş eind einde "
    "slut конец окончание окончания 结束 完成 完工 终止 出站 終了 結束 종료",
    "stop": "stop stopped",
    "duration": "duration dur minutes length dauer durée duración duração durata trwania trvání "
    "süre длительность продолжительность 时长 用时",
    "ladle": "ladle pfanne pfannen poche cuchara panela siviera kadź pánev pota ковш ковша 钢包",
    "step": "step stage schritt stufe étape etapa fase etap этап 工序 工程",
    "status": "status state zustand statut état estado stato situação stan stav durum статус "
    "состояние 状态 状態 상태",
    "grade": "grade quality güte sorte marke werkstoff nuance grado calidad qualità qualidade "
    "gatunek jakost kalite марка 钢种 钢号 牌号 鋼種 강종",
    "actual": "actual actuals act real realized realised ist tatsächlich tatsächlicher "
    "tatsächliches réel réelle reale effettivo effettiva realizado rzeczywisty rzeczywiste "
    "skutečný gerçek gerçekleşen werkelijk факт фактическое фактический 实际 实绩 実績 실적 "
    "actl true recorded measured confirmed rückmeldung eff consuntivo faktisk verklig",
    "planned": "plan planned pln sched scheduled schedule target expected estimated est forecast "
    "baseline standard std soll geplant geplanter geplantes prévu prévue planifié previsto "
    "prevista planificado planejado programado pianificato planowany planowane plánovaný planlanan "
    "gepland план плановое плановый 计划 预计 予定 計画 계획 "
    "prog vorgabe basic earliest latest planerad planlagt",
    "date": "date day datum tag jour fecha data dia tarih tarihi дата 日期 日付 일자",
    "utc": "utc gmt",
    "": "no nr num number nummer id code cd name ref time timestamp stamp datetime dt dtm dttm "
    "tm ts at of the local op operation process proc treatment production prod steel delay "
    "downtime stoppage outage zeit uhrzeit zeitpunkt punkt stahl störung störungs stillstand "
    "heure de du la numéro hora ora di czas godzina numer číslo tijd tid saati zamanı время "
    "номер стали 时间 时刻 编号 代码 名称 号 時間 時刻 日時 番号 시간 시각 번호",
}
MEANINGS = (*"heat machine start end duration date ladle step status grade".split(),)


def folded(text: str) -> str:
    """Without case and accents, which exports often drop or spell out."""
    return re.sub("(?<=[aou])e", "", without_accents(text[:300].casefold().replace("ı", "i")))


_WORDS = {folded(word): key for key, words in _SPELLINGS.items() for word in words.split()}


@lru_cache(maxsize=4096)
def _parts(word: str) -> frozenset[str] | None:
    """What the known words in a compound stand for, if it has no other."""
    if not word:
        return frozenset()
    for cut in range(min(len(word), 20), 0, -1):
        if word[:cut] in _WORDS and (rest := _parts(word[cut:])) is not None:
            return rest | {_WORDS[word[:cut]]}
    return None


@lru_cache(maxsize=4096)
def senses(title: str) -> frozenset[str]:
    """What a title's words stand for, with "?" for those that are unknown."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|[º°№]", " ", title[:100])
    words = re.findall(r"[^\W_]+", folded(split_unit(spaced)[0]))
    words = [word for word in words if word not in ("n", "d")]  # N° de coulée, Date d'arrêt
    parts = [_parts("".join(words))] if _parts("".join(words)) else map(_parts, words)
    return frozenset().union(*(part or ({"?"} if part is None else ()) for part in parts)) - {""}


def _meaning(title: str) -> tuple[str, Rank] | None:
    found = senses(title)
    if "stop" in found and not found & {"start", "duration"}:  # but Stop start is a delay's
        found |= {"end"}
    if len(ends := found & {"start", "end"}) == 1:
        (key,) = ends
        if "planned" in found:
            return f"planned {key}", Rank.FIRM
        # Beside "Actual start", "Start" is the plan's.
        return key, Rank.EXACT if "actual" in found else Rank.LIKELY if "?" in found else Rank.FIRM
    if not found & {"?", "start"}:
        for key in "status", "duration", "grade", "ladle", "machine", "step", "date", "heat":
            if key in found and "planned" in found:
                return f"planned {key}", Rank.FIRM
            if key in found:
                return key, Rank.EXACT if "actual" in found else Rank.FIRM
    return None


class LogKind(Kind):
    most_rows = limits.OPERATIONS
    meanings = MEANINGS

    def __init__(self, *required: str) -> None:
        self.required = required
        self.needs = f"the columns {', '.join(map(str.title, required))} and End"

    def meaning(self, title: str) -> tuple[str, Rank] | None:
        if (listed := in_heat_lists(title)) and listed[0] == "due":
            return "planned end", Rank.FIRM
        if found := _meaning(title):
            return found
        if listed and listed[0] in ("charge", "grade"):
            return listed[0].replace("charge", "heat"), Rank.LIKELY
        parts = languages(title)
        return _meaning(parts[0]) if len(parts) > 1 and "planned" not in senses(title) else None

    def score(self, cells: Sequence[str]) -> int:
        """A row of words alone may be a header too, in a language that is not listed."""
        filled = [cell for cell in cells if cell]
        found = {meant[0] for cell in filled if (meant := self.meaning(cell))}
        if len(found) > 1:
            return 100 * len(found)
        is_words = len(filled) > 2 and not any(re.search(r"\d\d|\d$", cell) for cell in filled)
        return min(len(filled), 99) * is_words

    def goes_on(self, titles: list[Title], row: Row) -> bool:
        filled = [cell for cell in row.cells if cell]
        if all(re.fullmatch(r"[-–—]+|\(\D*\)|\[\D*\]", cell) for cell in filled):
            return True  # units
        return all(senses(cell) and "?" not in senses(cell) for cell in filled) or (
            super().goes_on(titles, row)
        )

    def holds_moments(self, title: str) -> bool:
        return bool(senses(title) & {"start", "end"})
