"""The words by which a planner takes a heat out of the list."""

from __future__ import annotations

import re
from collections.abc import Collection

from sccflow.formats.cells.table import is_blank, label

_CANCELLED = (
    r"cancel+ed|cancel|canc|cxl|storniert|storno|gestrichen|abgesagt|annulliert|annulée?"
    r"|annullat[oa]|cancelad[oa]|anulad[oa]|geannuleerd|anulowan[oay]|zrušen[oaá]?|iptal"
    r"|отмен[её]н[ао]?|已?(?:取消|作废|撤销)"
)
_SAYS_CANCELLED = re.compile(rf"(?<![a-zа-я])(?:{_CANCELLED})(?![a-zа-я])")
_IS_CANCELLED = re.compile(rf"[\W\d]*(?:heat )?(?:{_CANCELLED})\W*")
# Only as a status do these speak of the heat: elsewhere it may be the slag that is removed.
_GONE = re.compile(r"deleted|dropped|removed|withdrawn|void(ed)?|gelöscht|entf(ä|ae)llt|已?删除")
# "Cancel withdrawn" and "Cancelled?" only look like a cancellation. "Cancel by sales" is one.
_UNDONE = re.compile(
    r"\?|？|withdr|revok|revers|revert|undo|reinstat|restor|re-?(open|activ|plan)|lifted|reject|refus"
    r"|denied|request|pending|propos|error|mistake|\bnot?\b|aufgehoben|zurück|widerruf|rückgängig"
    r"|abgelehnt|beantragt|angefragt|irrtüm|nicht|reaktiv|撤回|恢复|驳回|申请|待|取消.*[撤取]|撤销.*取消"
    r"|(?<![a-z])(cancel|canc|cxl|storno|iptal) +(?!(by|due|on|per|durch|wegen|am|vom)\b)[^\W\d]"
)
_OPEN = re.compile(
    r"plan.*|open|new|ok|released|confirmed|firm|fixed|scheduled|active|ready|pending|waiting"
    r"|approved|urgent|rush|normal|geplant|offen|neu|frei(gegeben)?|bestätigt|aktiv|bereit"
    r"|.?(计划|下达|确认|排产?|生产|正常|新建)中?"
)
_NOT_OPEN = re.compile(
    r"(on )?hold|blocked|postponed|suspended|inactive|done|completed?|finished|cast|produced"
    r"|gesperrt|verschoben|zurückgestellt|erledigt|fertig|abgegossen|暂停|暂缓|冻结|已?完成|已浇铸?"
)
_IN_PLAN = frozenset("active include included inplan aktiv einplanen 有效 启用".split())
_YES = frozenset("x y yes true 1 j ja wahr 是 √ ✓".split())
_NO = frozenset("n no false 0 nein falsch 否".split())


def verdicts(title: str, texts: Collection[str], is_status: bool, is_name: bool) -> dict[str, bool]:
    """Of a column's different texts: true where one cancels its heat, false where it may."""
    flags: Collection[str] = _NO if label(title) in _IN_PLAN else ()
    if _IS_CANCELLED.fullmatch(title.casefold()) or _GONE.fullmatch(label(title)):
        flags = _YES
    if not (flags or is_status or _SAYS_CANCELLED.search("\n".join(texts).casefold())):
        return {}
    words = {text: text[:200].casefold() for text in texts}
    has_usual = any(is_blank(word) or _OPEN.fullmatch(word) for word in words.values())
    found = {}
    for text, word in words.items():
        if _SAYS_CANCELLED.search(word) and _UNDONE.search(word):
            found[text] = False
        elif (
            word in flags or _IS_CANCELLED.fullmatch(word) or (is_status and _GONE.fullmatch(word))
        ):
            found[text] = True
        elif said := _SAYS_CANCELLED.search(word):
            found[text] = is_name or (is_status and said.start() == 0)
        elif is_status and not (is_blank(word) or _OPEN.fullmatch(word)):
            if has_usual or _NOT_OPEN.fullmatch(word):
                found[text] = False
    return found
