"""What cells and columns are called when they tell a whole, a unit, a currency or a direction.

Every entry is folded as `fold` does it: small letters, no accents, words apart.
"""

import re
from collections.abc import Hashable
from functools import lru_cache

from fswidgets.base.vocabulary import TOTAL, is_total, meanings, words

WHOLE, PERHAPS_WHOLE, UNION = "whole", "perhaps", "union"

_ALL = "all|alle|tous|toutes|tutti|tutte|todos|todas|wszystkie|alla|kaikki|vsechny|все"
_WORLD = "world|wld|welt|monde|mondo|mundo|wereld|swiat|varlden|verden|maailma|svet|vilag|dunya|мир"
_EU = "eu|ue|european union|europaische union|union europeenne|unione europea|union europea"
_PARTS = (
    "countries|products|partners|origins|commodities|modes|mot|cpc|flows|goods|items|regions|lander"
    "|waren|pays|produits|paesi|prodotti|paises|productos|landen|kraje|trade|for"
)
_WHOLE = re.compile(
    rf"(({TOTAL}) )?({_WORLD})( ({TOTAL}))?|w 00|({_ALL}|{TOTAL}) (les |los |i )?({_PARTS})( .*)?"
    r"|(extra|intra|ext|int) (eu|ue)( \d+)*|(eu|ue) (15|25|27|28)( \d+)*( (extra|intra))?"
    r"|european union \d+.*"
)
_PERHAPS = re.compile(
    rf"(.* )?({TOTAL}|ensemble|tot)( .*)?|gesamt.*|({_ALL})( .*)?|oecd|ocde|asean|efta|euro area.*"
    "|eurozone|africa|asia|europe|europa|americas?|oceania|afrika|asien|afrique|asie"
)
# A sieve for many cells at once. The first letters do, and a letter with an accent may be any.
HINTS = (
    "|".join(
        "".join(f"[{letter}à-ž]" if letter in "aeiouyslc" else letter for letter in word[:5])
        for word in f"{TOTAL}|{_WORLD}|{_ALL}|union|euro|oecd|ocde|asean|efta|afri|asi|ameri".split(
            "|"
        )
    )
    + r"|^(?:tot|ocean|ensemble|_t$|w00$|σ)|(?:^|[^a-z])(?:eu|ue)(?:[^a-z]|$)"
)


def _table(text: str) -> dict[str, str]:
    """Each spelling, with the first of its line for what it means. Commas part the spellings."""
    lines = [[word.strip() for word in line.split(",")] for line in text.split(";")]
    return {word: line[0] for line in lines for word in line}


_UNITS = _table(
    "kg, kgs, kgm, kilo, kilos, kilogram, kilograms, kilogramm, kilogramme, kilogrammes, "
    "kilogramo, kilogramos, chilogrammi, quilograma, kilogramy, weight in kilograms, "
    "кг, 千克, 公斤;"
    "t, to, tn, tne, mt, ton, tons, tonne, tonnes, tonnen, tonelada, toneladas, tonnellate, tona, "
    "tony, tuna, metric tons, т, 吨; g, gr, grm, gram, grams, gramm, grammes, gramos, grammi, г;"
    "lb, lbs, lbr, pound, pounds; oz, ounces; 100 kg, dt, dtn, q, quintal, quintali; ct, carat;"
    "pieces, piece, pcs, pc, pce, p st, pst, st, stk, stck, stuck, stueck, stuk, stuks, styck, u, "
    "un, ud, uds, und, unit, units, unite, unites, unidad, unidades, unidade, unita, pz, pezzi, "
    "pezzo, pieza, piezas, pecas, szt, sztuk, sztuka, sztuki, ks, kus, kusy, db, darab, kpl, buc, "
    "kom, adet, ea, each, no, nos, nr, nar, nmb, number, number of items, items, item, head, c 62, "
    "h 87, τεμ, бр, шт, 个, 件; 1000 pieces, 1000 p st, 1000 u, 1000 pcs, 1000 head;"
    "pairs, pair, pa, pr, prs, npr, paar, paire, paires, par, pares, paia, 2 u;"
    "dozen, dozens, doz, dz, dzn, dutzend, douzaine, docena, 12 u;"
    "l, lt, ltr, litre, litres, liter, liters, litro, litros, litri, litr, litry, л; hl, hlt; ml;"
    "gal, gallon, gallons; bbl, barrel, barrels; m, mtr, metre, metres, meter, meters, metro, "
    "metros, metri, м; m 2, mtk, sqm, qm, square metres; m 3, mtq, cbm, cubic metres; kwh; mwh;"
    "box, boxes, bx, carton, cartons, ctn, karton, case, cases, caja, cajas, caisse, scatola;"
    "pack, packs, pk, packung, paquet, paquete; pallet, pallets, palette; set, sets; roll, rolls;"
    "bag, bags, sack, sac, saco; bottle, bottles, flasche, bouteille, botella"
)
_CODES = (
    "sek nok dkk isk hrk rsd uah cad aud nzd hkd sgd krw twd thb myr idr php vnd pkr bdt lkr "
    "aed sar qar kwd ils egp mad tnd dzd zar ngn kes ghs tzs ugx xof xaf mxn ars clp cop pen "
    "uyu kzt gel mdl mkd bam byn "
)
_CURRENCIES = _table(
    "eur, €, euro, euros, евро; usd, $, us $, dollar, dollars, us dollar, us dollars, dolar, "
    "dolares, dollaro, dollari; gbp, £, pound sterling, sterling, pfund, livre sterling;"
    "chf, franken, swiss franc, franc suisse, sfr; pln, zł, złoty, zloty; czk, kc, koruna;"
    "huf, ft, forint; ron, lei, leu; bgn, лв; jpy, yen; cny, rmb, yuan, renminbi; rub, руб;"
    "try, tl; kr, krona, kronor, krone, kroner; brl, r $, real, reais; inr, rupee, rupees;"
    + ";".join(_CODES.split())
)
_FLOW_WORDS = {
    "import": r"(re)?im?port\w*|imp|\w*einfuhr\w*|eingang|eingange|invoer|arrivals?|introduct\w+"
    r"|przywoz|dovoz|uvoz|tuonti|behozatal|indforsel|inforsel|ithalat|εισαγωγ\w+|внос|импорт|进口",
    "export": r"(re)?e(x|ks|s)port\w*|exp|\w*ausfuhr\w*|versendung\w*|uitvoer|dispatch(es)?"
    r"|expedi[tc]ion\w*|wywoz|vyvoz|izvoz|vienti|kivitel|udforsel|utforsel|ihracat|εξαγωγ\w+|износ"
    "|экспорт|出口",
}
_FLOW_FILLER = r"(re|\d+|total|general|gross|goods|of|intra|extra|eu|definitiv\w*|m|x|i|e)"
_FLOWS = {
    flow: re.compile(rf"({_FLOW_FILLER} )*({pattern})( {_FLOW_FILLER})*")
    for flow, pattern in _FLOW_WORDS.items()
}
_FLOW_CODES = _table("import, im, m, i, rm, in; export, ex, x, e, rx, out")
_CREDIT = re.compile(
    r"credit( note| memo)?|(reversal|reversed|cancell?ation|refund|return)s?|storn\w+|\w*gutschrift"
    r"|retoure?|avoir|annulation|nota (di|de) credito|abono|anulacion|devolucion|estorno|reso"
    r"|creditnota|kreditnota|kreditfaktura|dobropis|zwrot|hyvitys\w*"
)
_NAMES = {
    "units": r"uom|um|u m|me|jm|mj|\w*einheit|units?|unite|unita|unidad|unidade|unitate|eenheid"
    r"|enhet|enhed|yksikko|jednostka|jednotka|jedinica|enota|\w*egyseg|birim|μοναδα|единица|单位",
    "currencies": r"currency|currencies|curr|cur|ccy|\w*wahrung|waehrung|wkz|devise|monnaie|divisa"
    r"|moneda|moeda|valuta|valuutta|waluta|mena|penznem|deviza|munt|doviz|νομισμα|валюта|币种",
    "flows": r"flows?|flux|flusso|flujo|fluxo|\w*richtung|direction|sens|stroom|kierunek|smer"
    r"|suunta|impexp|imex",
}
_QUALIFIERS = (
    r"of|de|di|d|du|code|cd|id|abbr|desc|name|iso|measure|measurement|mesure|misura|medida|miary"
    r"|qty|quantity|quantite|trade|invoice|sales|base|supplementary|type"
)
_DOCUMENT = re.compile(
    r"(id|entry|invoice|document|doc|declaration|mrn|ref|reference|transaction|receipt|voucher"
    r"|order|\w*beleg|rechnungs?|anmeldung|facture|fattura|factura|fatura|faktur\w|factuur|lasku"
    r"|szamla|documento|dokument\w?|doklad\w?|dichiarazione|declaracion|deklaracj\w|aangifte|dua|dau)"
    r"(nr|nummer|no|id)?"
)
_MEMBERS = (
    "at be bg hr cy cz dk ee fi fr de gr el hu ie it lv lt lu mt nl pl pt ro sk si es se aut "
    "bel bgr hrv cyp cze dnk est fin fra deu grc hun irl ita lva ltu lux mlt nld pol prt rou "
    "svk svn esp swe austria belgium bulgaria croatia cyprus czechia denmark estonia finland "
    "france germany greece hungary ireland italy latvia lithuania luxembourg malta netherlands "
    "poland portugal romania slovakia slovenia spain sweden deutschland frankreich italien "
    "spanien polen niederlande osterreich belgien allemagne italie espagne pologne belgique "
    "germania francia spagna italia polonia alemania espana niemcy francja duitsland frankrijk "
)
MEMBERS = frozenset(_MEMBERS.split())


@lru_cache(maxsize=50_000)
def fold(cell: str) -> str:
    return " ".join(words(cell))


@lru_cache(maxsize=50_000)
def whole(cell: str) -> str | None:
    """Whether a cell surely names a total, perhaps does ('Total rice'), or names the EU."""
    text = fold(cell)
    if cell == "_T" or _WHOLE.fullmatch(text) or is_total(cell):
        return WHOLE
    return UNION if re.fullmatch(_EU, text) else PERHAPS_WHOLE if _PERHAPS.fullmatch(text) else None


def total_of(cell: str) -> set[str]:
    """The words that a label such as 'Total rice' has besides its word for a total."""
    text = fold(cell)
    rest = re.sub(rf"\b({TOTAL})\b", "", text)
    return {word for word in rest.split() if len(word) > 2} if rest != text else set()


@lru_cache(maxsize=50_000)
def measure(kind: str, cell: str) -> str | None:
    """The unit, currency or direction that a cell names, in one spelling for each."""
    text = fold(cell)
    if kind == "flows":
        found = (flow for flow, pattern in _FLOWS.items() if pattern.fullmatch(text))
        return next(found, _FLOW_CODES.get(text))
    return (_UNITS if kind == "units" else _CURRENCIES).get(text) or (
        text if kind == "currencies" and re.sub(r"^1000 | 1000$", "", text) in _CURRENCIES else None
    )


@lru_cache(maxsize=5_000)
def names_measure(kind: str, name: str) -> bool:
    """Whether a column is called 'Unit of measure' or the like, and not 'Business unit'."""
    pattern = rf"(({_QUALIFIERS}) )*({_NAMES[kind]})( ({_QUALIFIERS}))*"
    return bool(re.fullmatch(pattern, fold(name)))


@lru_cache(maxsize=50_000)
def is_credit(cell: str) -> bool:
    return bool(_CREDIT.fullmatch(fold(cell)))


def names_document(name: Hashable) -> bool:
    other = said(name) - {"label", "code"}
    return not other and any(map(_DOCUMENT.fullmatch, fold(str(name)).split()))


def said(name: Hashable) -> frozenset[str]:
    """`meanings`, remembered."""
    return _said(str(name))


@lru_cache(maxsize=5_000)
def _said(name: str) -> frozenset[str]:
    return frozenset(meanings(name))
