"""What a log's Status says of a row."""

from __future__ import annotations

import re
from functools import lru_cache

from sccflow.formats.cells.table import label
from sccflow.formats.heat_lists.statuses import verdicts
from sccflow.replanning.logs.titles import folded

_SPELLINGS = {
    "planned": "plan planned scheduled released waiting pending queued notstarted notbegun future "
    "forecast next new ready geplant soll freigegeben wartend wartet nichtbegonnen prévue? "
    "planifiée? enattente planificad[oa] programad[oa] previst[oa] pendiente pendente "
    "planejad[oa] pianificat[oa] programmat[oa] (za)?planowan[yae] (na)?plánován[oa]? planlandı "
    "planlanan gepland план запланирован[ао]? 已?计划中? 未开始 等待 待.+ 予定 計画 계획 예정",
    "running": "running ongoing inprogress inprocess processing active started wip läuft laufend "
    "aktiv inarbeit inbearbeitung begonnen gestartet encours encurso enproceso emandamento "
    "emcurso incorso wtoku wtrakcie probíhá devamediyor bezig вработе выполняется "
    "(进行|生产|处理|执行)中 已开始 実行中 処理中 진행중?",
    "done": "done completed? finished ended closed confirmed actual ok ist fertig beendet erledigt "
    "abgeschlossen terminée? réalisée? réel terminad[oa] finalizad[oa] completad[oa] real "
    "concluíd[oa] realizad[oa] completat[oa] terminat[oa] zakończon[yae] dokončen[oa]? hotovo "
    "tamamlandı gereed факт завершен[ао]? выполнен[ао]? 已?(完成|结束) 实际 实绩 完了 実績 완료",
}
_PATTERNS = {key: re.compile("|".join(map(folded, x.split()))) for key, x in _SPELLINGS.items()}


@lru_cache(maxsize=1024)
def status_of(text: str) -> str | None:
    """`planned`, `running`, `done` or `cancelled`."""
    word = folded(label(text)).strip("0123456789")
    known = next((key for key, pattern in _PATTERNS.items() if pattern.fullmatch(word)), None)
    return known or ("cancelled" if verdicts("", [text], True, False).get(text) else None)
