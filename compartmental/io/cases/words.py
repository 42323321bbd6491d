"""What headers and labels mean, in the languages in which surveillance is commonly published."""

import re
import unicodedata
from functools import lru_cache

_MARKS = re.compile(r"[\x00-\x08\x0e-\x1f\u0300-\u036f\u200b-\u200f\ufeff*†‡¹²³⁰⁴-⁹ºª°]")
_PLAIN = str.maketrans("‐‑‒–—−’‘", "------''")
_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Za-z])(?=\d)|(?<=\d)(?=[A-Za-z])")


def folded(text: str) -> str:
    """Text without letter case, accents, footnote marks or uneven spaces."""
    # Marks go first, because normalising would turn the 2 of "15²" into a digit.
    bare = _MARKS.sub("", unicodedata.normalize("NFKD", _MARKS.sub("", text)))
    return " ".join(unicodedata.normalize("NFC", bare).casefold().translate(_PLAIN).split())


class Words:
    """Whole words, as patterns. Those of scripts that use no spaces match anywhere."""

    def __init__(self, spaced: str, unspaced: str = "") -> None:
        choices = [rf"(?<!\S)(?:{'|'.join(spaced.split())})(?!\S)", *unspaced.split()]
        self._pattern = re.compile("|".join(choices))

    def occur_in(self, text: str) -> bool:
        """Whether the text has one of the words, as in `weekStart` or `WEEK_START`."""
        return bool(self._pattern.search(_spaced(text)))

    def is_all_of(self, text: str) -> bool:
        """Whether the text is one of the words and no more."""
        return bool(self._pattern.fullmatch(_spaced(text).strip()))


@lru_cache(maxsize=4096)
def _spaced(text: str) -> str:
    return " ".join(re.split(r"[\s_.,:;/()\[\]'#-]+", folded(_HUMP.sub(" ", text))))


DATE = Words(r"\w*dates? fechas? fec data dt datum tanggal ngay onset periodo?e?", "日期 วันที่")
WEEK = Words(
    r"(e|epi|iso|mmwr|year)?weeks?(ofyear|num|no)? (epi)?wk woy ew se sem sepi semanas? semaines? "
    "semepi settimana woche kw minggu tuan",
    "週 周 สัปดาห์",
)
MONTH = Words(r"(year)?months? mon mes meses mois mese monat bulan thang", "月 เดือน")
YEAR = Words(r"(epi|iso|mmwr)?years? yr anos? anio annees? an anno jahr tahun nam", "年 ปี")
DAY = Words(r"days? dias? jours? giorno tag hari")
TIME = Words(r"t times? tiempo tempo temps")
START = Words(r"start\w* begin\w* from first ini\w* desde debut du von")
END = Words(r"end(s|ed|ing|date)? weekending to until last fin fim final hasta ate termino au bis")
ASIDE = Words(
    r"birth\w* dob nac nacimiento nasc\w* naissance updated? a[ct]+ualiza\w* versi?[ao]n? corte "
    r"export\w* extra[ci]\w* download\w* generated gerado generado printed accessed retrieved "
    r"publi[sc]\w* source fonte fuente copyright"
)
"""Marks a date or a year as that of something else than the cases."""

_COUNTS = (
    r"\w*cases casos cas casi falle fallzahl kasus counts? cantidad quantidade qtde? conteo anzahl "
    r"jumlah freq\w* frecuencia notifica[ct]ions notificac[io]\w*es infections"
)
_KINDS_OF_CASE = (
    "notificados confirmed confirmados confirmes suspected sospechosos suspeitos suspects "
    "probables? provaveis reported infected positives? positivos"
)
COUNTS = Words(_COUNTS, "病例 例数 ผู้ป่วย")
CASES = Words(f"{_COUNTS} {_KINDS_OF_CASE}", "病例 例数 ผู้ป่วย")
PERSON = Words(r"age edad idade sexe?o? gender genero patient paciente", "性別 性别 年齡 年龄")
IDENTIFIER = Words(r"ids? case caso patient paciente record")
LABEL = Words(
    r"ids? uuid index unnamed row record serial \w*code? codigo ubigeo diresa ibge fips zip "
    r"age edad idade sexe?o? gender serotype serotipo sorotipo lat latitude? lon lng long "
    r"longitude? ward district distrito zone zona"
)
"""Numbers that say which, and not how many."""
MEASURE = Words(
    r"rates? tasa taxa taux per percent\w* pct % ratio pop popula\w* poblacion habitantes "
    r"temp temperatur\w* rain\w* precip\w* humid\w* umid\w* lluvia chuva"
)
CUMULATIVE = Words(r"cum cumul\w* ac+umul\w* accum acum ytd kumul\w*", "累計 累计")
TOTAL = Words(
    r"(sub)?tota(l|ls|les|is|le|ux) sum suma soma somme gesamt all todos", "合計 合计 總計 总计"
)
AVERAGE = Words(r"mean average median promedio media mediana moyenne")
UNKNOWN = Words(r"unknown missing ign ignorados? branco blanco desconocid[oa] inconnue?")

ISO_WEEKS = Words(r"iso\w* semaines? woche kw settimana")
CDC_WEEKS = Words(r"epi\w* mmwr\w* cdc ew se sem sepi semepi semanas?")
DASH_IS_ZERO = Words(r"tabnet sinan datasus")
"""Brazil's health ministry writes 0 as a dash."""

_NO_VALUE = "na n/a n.a. #n/a <na> nan nat null none nd n/d n.d. sd s/d s/i nr . .. ... ? missing"
MISSING = frozenset(["", "no data", "sin dato", "sin datos", "sem dados", *_NO_VALUE.split()])
DASHES = frozenset(["-", "--"])

_MONTH_NAMES = (
    "january enero janeiro janvier januari gennaio",
    "february febrero fevereiro fevrier februari febbraio",
    "march marzo marco mars marz maret mrz",
    "april abril avril aprile",
    "may mayo maio mai mei maggio",
    "june junio junho juin juni giugno",
    "july julio julho juillet juli luglio",
    "august agosto aout agustus",
    "september septiembre setiembre setembro septembre settembre",
    "october octubre outubro octobre oktober ottobre",
    "november noviembre novembro novembre",
    "december diciembre dezembro decembre dezember desember dicembre",
)
MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, len(name))
    if name[:length] != "jui"  # juin or juillet
}
"""The number of each month's names, and of their abbreviations."""
